// The timetables of the page, and how their times and routes are shown. A time is seconds since the service day began.

const MINUTE = 60, HOUR = 3600, DAY = 24 * HOUR, NO_GATE = -1, NO_TRIP = -1;

const twoDigits = (value) => String(value).padStart(2, "0");
const hourOnClock = (hour) => twoDigits((hour + 24) % 24);
const minuteOf = (time) => Math.floor(time / MINUTE);
/** The time on a clock. Seconds are cut off, so that nobody comes late. A time after midnight gets a mark. */
const clock = (time) => `${hourOnClock(Math.floor(time / HOUR))}:${twoDigits((minuteOf(time) + 60) % 60)}${time >= DAY ? "⁺" : ""}`;
const upTo = (count) => Array.from({ length: count }, (_, place) => place);
const routeColours = (route) => `background: ${data.routes[route].colour}; color: ${data.routes[route].ink}`;
const badge = (route) => html("span", { class: "line", style: routeColours(route), title: data.routes[route].title }, data.routes[route].name);
const proseCell = (...content) => html("td", { class: "prose" }, content);
/** A table that scrolls if it is long. */
const limited = (element) => filled(element, { class: "scroll long" }, []);

/** A route's badge with the rest of its name. */
const routeLabel = (route) => [badge(route), data.routes[route].title.slice(data.routes[route].name.length)];

function signed(value, digits) {
  const size = Math.abs(value).toFixed(digits);
  return /[1-9]/.test(size) ? `${value > 0 ? "+" : "−"}${size}` : size;
}

function grouped(things, keyOf) {
  const groups = new Map();
  for (const thing of things) {
    if (!groups.has(keyOf(thing))) groups.set(keyOf(thing), []);
    groups.get(keyOf(thing)).push(thing);
  }
  return groups;
}

/**
 * One trip. It shares its *pattern* with many others: for each call the stop, the gates at which passengers board and
 * alight, and whether it is a timing point. Its *timing* has the running times and the dwells in turn.
 */
class Trip {
  constructor(side, number) {
    const column = (name) => side.trips[name][number];
    [this.stops, this.boarding, this.alighting, this.isTimingPoint] = data.patterns[column("pattern")];
    Object.assign(this, { number, route: column("route"), goesOn: column("goesOn"), isExact: column("isExact") });
    Object.assign(this, { towards: data.signs[column("sign")], timing: data.timings[column("timing")], start: side.starts[number] });
    this.last = this.stops.length - 1;
    this.end = this.timing.reduce((time, step) => time + step, this.start);
  }

  /** The first departure, then each arrival and departure, and the last arrival. */
  get times() {
    let time = this.start;
    return (this.knownTimes ??= [time, ...this.timing.map((step) => (time += step))]);
  }

  arrival(call) {
    return this.times[2 * call - 1];
  }

  departure(call) {
    return this.times[2 * call];
  }
}

/** One kind of day, before and after. */
class Day {
  constructor(given) {
    Object.assign(this, given);
    const { trips, changes, walks, penalty, longest } = given.after;
    [this.before, this.after] = [{ trips, changes, walks, penalty, longest, ...given.before }, given.after].map((side) => {
      const own = { ...side, trips: side.starts.map((_, number) => new Trip(side, number)) };
      return { ...own, router: new Router(own) };
    });
    this.sides = [this.before, this.after];
    for (const trip of this.after.trips) Object.assign(trip, { id: this.after.tripIds[trip.number], formerly: this.before.trips[this.formerly[trip.number]] });
    this.blocks = this.after.blocks.map(([name, movements]) => ({ name, movements: movements.map((own) => this.movement(own)) }));
    for (const block of this.blocks) for (const { trip } of block.movements) if (trip) trip.block = block;
  }

  /** A movement is given as the number of a trip, or as the fields of a run without passengers. */
  movement(given) {
    if (Array.isArray(given)) {
      const [name, from, to, start, end, km] = given;
      return { name, from, to, start, end, km };
    }
    const trip = this.after.trips[given];
    return { trip, from: shortName(trip.stops[0]), to: shortName(trip.stops[trip.last]), start: trip.start, end: trip.end };
  }
}
