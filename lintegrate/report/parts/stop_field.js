// A field in which the reader types any part of a stop's name. It never chooses among several stops by itself.

const MOST_MATCHES = 12;

/** A text as it is compared: in small letters, without accents, and with single spaces. */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim().replace(/\s+/g, " ");

/** The stop with just this name, or else all stops whose names hold every word of the text. */
function stopsMatching(text, stops) {
  const wanted = folded(text), words = wanted.split(" ");
  const tests = [(name) => name === text, (name) => folded(name) === wanted, (name) => words.every((word) => folded(name).includes(word))];
  return tests.map((fits) => stops.filter((stop) => fits(stopName(stop)))).find((found) => found.length) ?? [];
}

class StopField {
  /**
   * `onChoose` hears of one of these stops, or of null if the field is empty or its text names no single stop.
   * `say` shows a message to the reader.
   */
  constructor(input, stops, onChoose, say = tell) {
    const order = new Intl.Collator("en", { numeric: true });
    Object.assign(this, { input, onChoose, say, stops: [...stops].sort((a, b) => order.compare(stopName(a), stopName(b))) });
    input.after(html("datalist", { id: `${input.id}-stops` }, this.stops.map((stop) => html("option", { value: stopName(stop) }))));
    input.setAttribute("list", `${input.id}-stops`);
    input.onchange = () => this.search();
  }

  set stop(stop) {
    this.input.value = stop === null ? "" : stopName(stop);
  }

  search() {
    const text = this.input.value, found = text.trim() ? stopsMatching(text, this.stops) : [null];
    this.onChoose(found.length === 1 ? found[0] : null);
    if (found.length === 1) return;
    this.input.value = text;
    const choose = (stop) => {
      this.input.focus();
      this.onChoose(stop);
    };
    const offers = found.slice(0, MOST_MATCHES).map((stop) => html("button", { onclick: () => choose(stop) }, stopName(stop)));
    const advice = found.length > MOST_MATCHES ? "Type more of the name, or choose one of these:" : "Choose one:";
    this.say(found.length ? `${counted(found.length, "stop")} match “${text}”. ${advice}` : `No stop on offer here matches “${text}”.`, offers);
  }
}
