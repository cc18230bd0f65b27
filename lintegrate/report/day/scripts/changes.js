// What changes: the trips that moved, came or went, and the passengers who gain and lose.

const MOST_CHANGED_TRIPS = 300, MOST_STOPS = 8, LEAST_CHANGE = 0.005;

/** How a trip differs from what it was, in words. Either may be missing. */
function changeOf(old, trip) {
  if (!old || !trip) return old ? "removed" : "new";
  const inWords = (seconds, more, less) => seconds && `${number(Math.abs(seconds) / MINUTE)} min ${seconds > 0 ? more : less}`;
  const changes = [inWords(trip.start - old.start, "later", "earlier"), inWords(trip.end - trip.start - old.end + old.start, "longer", "shorter")];
  return changes.filter(Boolean).join(", ");
}

/** Each trip that changes, as it was and as it is, in the order of time. */
function changedTrips(day) {
  const kept = new Set(day.formerly), removed = day.before.trips.filter((old) => !kept.has(old.number));
  return [...day.after.trips.map((trip) => [trip.formerly, trip]), ...removed.map((old) => [old, undefined])]
    .map(([old, trip]) => ({ old, trip, either: trip ?? old, change: changeOf(old, trip) }))
    .filter(({ change }) => change)
    .sort((a, b) => a.either.start - b.either.start);
}

function showChangedTrips(day, route, onRoute, onPick) {
  const changed = changedTrips(day), byRoute = grouped(changed, ({ either }) => either.route);
  if (!changed.length) return show(byId("changed"), html("p", {}, "Every trip stays as it was."));
  const kinds = [
    ["Earlier", ({ old, trip }) => trip?.start < old?.start], ["Later", ({ old, trip }) => trip?.start > old?.start],
    ["Other running time", ({ old, trip }) => old && trip && trip.end - trip.start !== old.end - old.start],
    ["New", ({ old }) => !old], ["Removed", ({ trip }) => !trip],
  ].filter(([, fits]) => changed.some(fits));
  const tripsOf = grouped(day.after.trips, (trip) => trip.route);
  const routes = [...byRoute].sort(([a], [b]) => a - b).map(([own, trips]) => [
    proseCell(html("button", { class: "link", onclick: () => onRoute(own) }, routeLabel(own))),
    ...[tripsOf.get(own)?.length ?? 0, ...kinds.map(([, fits]) => trips.filter(fits).length)].map((count) => numberCell(number(count))),
  ]);
  const listed = route === null ? changed : byRoute.get(route) ?? [], shown = route === null ? listed.slice(0, MOST_CHANGED_TRIPS) : listed;
  const trips = shown.map(({ old, trip, either, change }) => [
    badge(either.route), proseCell(`${shortName(either.stops[0])} → ${shortName(either.stops[either.last])}`), numberCell(old ? clock(old.start) : "–"),
    numberCell(trip ? html("button", { class: "link", onclick: () => onPick(trip) }, clock(trip.start)) : "–"), proseCell(change),
  ]);
  show(
    byId("changed"),
    html("div", {}, html("h3", {}, "By route"), html("p", { class: "note hint" }, "Choose a route to see its trips."), limited(table(["Route", ...["Trips", ...kinds.map(([name]) => name)].map((name) => numberHeading(name))], routes))),
    html("div", { class: route === null && "screen-only" },
      html("h3", {}, counted(listed.length, "trip"), route !== null && [" of ", routeLabel(route)]),
      note(shown.length < listed.length ? `These are the first ${shown.length}. Choose a route to see all of its trips.` : "Choose a time to see the trip in its block."),
      limited(table(["Route", "Trip", ...day.sides.map((side) => numberHeading(side.title)), "Change"], trips))),
  );
}

/** The rows of the data as objects. `weight` is what a row adds to the change in the mean journey of all passengers. */
const effectsOf = (rows) => rows.map(([of, share, before, after]) => ({ of, share, before, after, change: after - before, weight: share * (after - before) }));
const greatestLossFirst = (a, b) => b.weight - a.weight;
const passengersOf = (day, share) => (day.passengers ? passengerCount(share * day.passengers) : `${(100 * share).toPrecision(2)}%`.replace("1.0e+2", "100"));

/** A table of effects. Its bars have the size of the passengers times their change, to the left for a gain. */
function effectTable(day, heading, effects, label) {
  const most = largest(effects.map(({ weight }) => Math.abs(weight))) || 1;
  const bar = (weight) => html("span", { class: "both-ways" }, html("i", { class: weight > 0 ? "loss" : "gain", style: `width: ${(50 * Math.abs(weight)) / most}%` }));
  const rows = effects.map(({ of, share, before, change, weight }) =>
    [proseCell(label(of)), numberCell(passengersOf(day, share)), numberCell(before.toFixed(1)), numberCell(signed(change, 2), change >= LEAST_CHANGE), bar(weight)]);
  return limited(table([heading, ...["Passengers", "Minutes", "Change"].map((name) => numberHeading(name)), "In all"], rows));
}

function showEffects(day) {
  show(byId("by-route"), effectTable(day, "Route", effectsOf(day.byRoute).sort(greatestLossFirst), routeLabel));
  show(byId("by-hour"), effectTable(day, "From", effectsOf(day.byHour), (hour) => clock(HOUR * hour)));
}

/** The map's scene, legend and side table while no journey is chosen. */
function gainsAndLosses(day, onStop) {
  const effects = effectsOf(day.byStop).sort(greatestLossFirst), most = largest(effects.map(({ weight }) => Math.abs(weight))) || 1;
  const colour = (change) => (Math.abs(change) < LEAST_CHANGE ? "var(--card)" : change > 0 ? "var(--warm)" : "var(--accent)");
  const marks = [...effects].sort((a, b) => Math.abs(b.weight) - Math.abs(a.weight)).map(({ of, share, change, weight }) => ({
    stop: of,
    radius: 2 + 18 * Math.sqrt(Math.abs(weight) / most),
    colour: colour(change),
    text: `${stopName(of)}: ${signed(change, 2)} minutes for ${passengersOf(day, share)} ${day.passengers ? "" : "of the "}passengers`,
  }));
  const label = (stop) => html("button", { class: "link", onclick: () => onStop(stop) }, stopName(stop));
  const list = (title, own) => own.length > 0 && [html("h4", {}, title), effectTable(day, "From", own.slice(0, MOST_STOPS), label)];
  const lists = [
    list("Where passengers lose most", effects.filter(({ change }) => change >= LEAST_CHANGE)),
    list("Where passengers gain most", effects.filter(({ change }) => change <= -LEAST_CHANGE).reverse()),
  ];
  return {
    scene: { strokes: [], marks },
    legend: [key("var(--accent)", "Journeys from here get shorter", "dot"), key("var(--warm)", "They get longer", "dot"), "A circle grows with the passengers times their change."],
    beside: lists.some(Boolean) ? lists : html("p", {}, "No stop's journeys change."),
  };
}
