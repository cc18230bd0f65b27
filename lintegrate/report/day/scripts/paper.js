// The sheets for paper: a route's timetable, a stop's departures and a block's card.

const TRIPS_ACROSS = 14; // So many columns fit across an upright sheet of A4 or Letter.

/** The notes stand in the header, which is printed on every page. Those that do not apply are false. */
function sheet(day, heading, figures, content, notes) {
  const body = html("div", {}, content), used = [...notes, body.textContent.includes("⁺") && "⁺ After midnight."];
  const header = html("header", {}, html("h3", {}, heading), note([figures, day.validity, ...used].filter(Boolean).join(" ")));
  return html("article", { class: "paper" }, header, body);
}

const inexactNote = (trips) => trips.some((trip) => !trip.isExact) && "Times in italics only show how often the route runs.";
const timetableName = ({ route, towards }) => `${data.routes[route].title} → ${towards}`;

/** Without `allStops` it has the timing points, and the stops at which a trip begins or ends. */
function timetableSheet(day, timetable, allStops) {
  const trips = timetable.trips.map((number) => day.after.trips[number]);
  const rows = timetable.stops.map((stop) => ({ stop, cells: [], isMain: false }));
  trips.forEach((trip, column) => data.rows[timetable.rows[column]].forEach((row, call) => {
    const mayNotBoard = call < trip.last && trip.boarding[call] === NO_GATE, mayNotAlight = call > 0 && trip.alighting[call] === NO_GATE;
    const [mark] = data.marks[mayNotBoard + 2 * mayNotAlight];
    rows[row].cells[column] = clock(call < trip.last ? trip.departure(call) : trip.end) + mark;
    rows[row].isMain ||= trip.isTimingPoint[call] || call === 0 || call === trip.last;
  }));
  const shown = rows.filter((row) => allStops || row.isMain), hasMinor = shown.some((row) => !row.isMain);
  const parts = Math.ceil(trips.length / TRIPS_ACROSS), across = Math.ceil(trips.length / parts);
  const tables = upTo(parts).map((part) => {
    const columns = upTo(across).map((column) => part * across + column).filter((column) => column < trips.length);
    const line = ({ stop, cells, isMain }) => html("tr", { class: hasMinor && isMain && "main" }, html("th", {}, shortName(stop)),
      columns.map((column) => html("td", { class: !trips[column].isExact && "about" }, cells[column] ?? "–")));
    const served = shown.filter((row) => columns.some((column) => row.cells[column]));
    return html("div", { class: "scroll times" }, html("table", {}, html("tbody", {}, served.map(line))));
  });
  return sheet(day, [routeLabel(timetable.route), ` → ${timetable.towards}`], `${counted(trips.length, "trip")}.`, tables, [
    shown.length < rows.length && "Only the timing points are shown.",
    hasMinor && "Timing points are in bold. The times between them are approximate.",
    inexactNote(trips),
    ...data.marks.map(([mark, meaning]) => mark && shown.some((row) => row.cells.some((cell) => cell.endsWith(mark))) && `${mark} ${meaning}`),
  ]);
}

/** For each stop, the calls at which passengers may board. */
function departuresByStop(day) {
  if (!day.departures) {
    day.departures = new Map();
    for (const trip of day.after.trips) {
      trip.stops.forEach((stop, call) => {
        if (trip.boarding[call] === NO_GATE) return;
        if (!day.departures.has(stop)) day.departures.set(stop, []);
        day.departures.get(stop).push([trip, call]);
      });
    }
  }
  return day.departures;
}

function stopSheet(day, stop) {
  const departures = (departuresByStop(day).get(stop) ?? []).map(([trip, call]) => ({ trip, time: trip.departure(call), isTimed: trip.isTimingPoint[call] }));
  departures.sort((a, b) => a.trip.route - b.trip.route || a.time - b.time);
  const hourOf = ({ time }) => Math.floor(time / HOUR), [first, last] = [-largest(departures.map((own) => -hourOf(own))), largest(departures.map(hourOf))];
  const services = [...grouped(departures, ({ trip }) => `${trip.route} ${trip.towards}`).values()].map((own) => {
    const byHour = grouped(own, hourOf), minute = ({ trip, time }) => html("span", { class: !trip.isExact && "about" }, twoDigits(minuteOf(time) % 60));
    const hours = upTo(last - first + 1).map((step) => html("div", {}, html("b", {}, hourOnClock(first + step), first + step >= 24 && "⁺"), byHour.get(first + step)?.map(minute)));
    return html("div", { class: "service" }, html("h4", {}, badge(own[0].trip.route), ` → ${own[0].trip.towards}`), html("div", { class: "hours" }, hours));
  });
  return sheet(day, shortName(stop), `Stop ${data.stops[stop].id}. ${counted(departures.length, "departure")}.`, services, [
    departures.length > 0 && "The minutes stand below each hour.",
    departures.some(({ isTimed }) => !isTimed) && "Some of these times are approximate.",
    inexactNote(departures.map(({ trip }) => trip)),
  ]);
}

function blockFigures({ movements }) {
  const runs = movements.filter((own) => !own.trip), km = runs.reduce((sum, run) => sum + run.km, 0);
  return `${clock(movements[0].start)} to ${clock(movements.at(-1).end)}, ${counted(movements.length - runs.length, "trip")}, ${number(km)} km empty.`;
}

/** With `onPick`, each trip can be picked by its time. */
function blockTable({ movements }, picked, onPick) {
  const rows = movements.map(({ trip, name, from, to, start, end, km }, place) => [
    proseCell(trip ? badge(trip.route) : html("em", {}, `${name}, ${number(km)} km`)),
    numberCell(trip && onPick ? html("button", { class: "link", "aria-current": trip === picked, onclick: () => onPick(trip) }, clock(start)) : clock(start)),
    proseCell(from), numberCell(clock(end)), proseCell(to),
    numberCell(place + 1 < movements.length ? number(minuteOf(movements[place + 1].start) - minuteOf(end)) : ""),
  ]);
  return table(["Route", numberHeading("Leaves"), "From", numberHeading("Arrives"), "To", numberHeading("Waits, min")], rows);
}

function blockSheet(day, block) {
  const isInexact = block.movements.some(({ trip }) => trip && !trip.isExact);
  return sheet(day, `Block ${block.name}`, blockFigures(block), blockTable(block), [
    block.movements.some((own) => !own.trip) && "The times and lengths of empty runs are estimates.",
    isInexact && "For some of these trips the feed gives only a headway. Their times are examples.",
  ]);
}

/** Prints these sheets without the rest of the page, each from the top of a piece of paper. */
function printSheets(sheets) {
  byId("printout")?.remove();
  document.body.append(html("div", { id: "printout" }, sheets));
  addEventListener("afterprint", () => byId("printout")?.remove(), { once: true });
  print();
}
