// Keeps the reader's choice in the page's address, so that it can be reloaded, sent on, and undone with Back.

class Address {
  /**
   * A choice has a position or null for each field. `ids` lists, for each field, what the address calls its positions.
   * `onChoice` hears of every choice, beginning with the one in the address.
   */
  constructor(ids, onChoice) {
    Object.assign(this, { ids, onChoice });
    addEventListener("hashchange", () => this.follow());
  }

  /** Goes to a new choice. The fields that it leaves out are empty. */
  choose(fields) {
    const choice = this.choiceOf((field) => fields[field] ?? -1);
    if (this.hashOf(choice) !== this.hashOf(this.choice)) history.pushState(null, "", this.hashOf(choice));
    this.onChoice((this.choice = choice));
  }

  /** Shows what the address says. A link to a section of the page leaves the choice as it is. */
  follow() {
    const isSection = location.hash.startsWith("#part-");
    if (isSection && this.choice) return history.replaceState(null, "", this.hashOf(this.choice));
    const given = new URLSearchParams(location.hash.slice(1));
    this.choice = this.choiceOf((field) => this.ids[field].findIndex((id) => String(id) === given.get(field)));
    this.onChoice(this.choice);
  }

  choiceOf(positionOf) {
    return Object.fromEntries(Object.keys(this.ids).map((field) => [field, positionOf(field) < 0 ? null : positionOf(field)]));
  }

  hashOf(choice) {
    const chosen = Object.entries(choice).filter(([, position]) => position !== null);
    return `#${new URLSearchParams(chosen.map(([field, position]) => [field, this.ids[field][position]]))}`;
  }
}
