// The journeys between two stops at a time of day, before and after.

const JOURNEYS_SHOWN = 3;

function duration(seconds) {
  const minutes = Math.round(seconds / MINUTE);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${twoDigits(minutes % 60)} min`;
}

/** The best journey from this time on, and those for somebody who has just missed the one before. */
function nextJourneys(side, from, to, time) {
  const found = [];
  for (let journey; found.length < JOURNEYS_SHOWN && (journey = side.router.journey(from, to, time)); time = journey.leaves + 1) found.push(journey);
  return found;
}

function journeyDetails({ origin, destination, rides, leaves, arrives, changes }, place) {
  const walk = (from, to) => from !== to && html("li", { class: "note" }, `Walk to ${stopName(to)}`);
  const steps = rides.map(({ trip, boards, alights, staysOn }, step) => [
    staysOn ? html("li", { class: "note" }, "Stay on board") : walk(step ? rides[step - 1].trip.stops[rides[step - 1].alights] : origin, trip.stops[boards]),
    html("li", {}, badge(trip.route), ` → ${trip.towards}`,
      html("p", {}, `${clock(trip.departure(boards))} ${shortName(trip.stops[boards])}`), html("p", {}, `${clock(trip.arrival(alights))} ${shortName(trip.stops[alights])}`)),
  ]);
  const figures = `${duration(MINUTE * (minuteOf(arrives) - minuteOf(leaves)))}, ${changes ? counted(changes, "change") : "direct"}`;
  return html("details", { class: "journey", open: place === 0 && "" },
    html("summary", {}, `${clock(leaves)} → ${clock(arrives)} `, html("span", {}, figures)),
    html("ol", {}, steps, walk(rides.at(-1).trip.stops[rides.at(-1).alights], destination)));
}

/** The map's scene, legend and side table for two stops. `stops` are those that the map should show. */
function journeysBetween(day, from, to, time) {
  const journeys = day.sides.map((side) => nextJourneys(side, from, to, time)), [old, best] = journeys.map((own) => own[0]?.rides ?? []);
  const stopsOf = ({ trip, boards, alights }) => trip.stops.slice(boards, alights + 1);
  const strokes = (ride, look) => stopsOf(ride).slice(1).map((stop, hop) => ({ ends: [ride.trip.stops[ride.boards + hop], stop], ...look }));
  const ends = new Set([from, to, ...best.flatMap((ride) => [stopsOf(ride)[0], stopsOf(ride).at(-1)])]);
  const lists = day.sides.map((side, place) => {
    const counts = side.router.perceived(from, to, time);
    return html("div", { class: "journeys" },
      html("h4", {}, side.title),
      note(`Counts as ${number(counts / MINUTE, 0)} minutes, `, counts < side.longest ? "with the wait and the changes." : "the most that a journey may."),
      journeys[place].length ? journeys[place].map(journeyDetails) : html("p", {}, `No trip gets there after ${clock(time)}.`));
  });
  const walk = day.after.router.walk(from, to);
  return {
    scene: {
      strokes: [
        ...old.flatMap((ride) => strokes(ride, { colour: "var(--muted)", width: 9, class: "band" })),
        ...best.flatMap((ride) => strokes(ride, { colour: data.routes[ride.trip.route].colour, width: 4 })),
      ],
      marks: [...ends].map((stop, place) => ({ stop, radius: place < 2 ? 7 : 4, colour: place < 2 ? "var(--ink)" : undefined, keepsSize: true })),
    },
    stops: [from, to, ...[...old, ...best].flatMap(stopsOf)],
    legend: [key("var(--muted)", `${day.before.title}: the first journey`, "band"), `${day.after.title}: in the colours of its routes`],
    beside: [html("h3", {}, `${stopName(from)} → ${stopName(to)}, from ${clock(time)}`), walk !== undefined && note(`It is ${duration(walk)} on foot.`), lists],
  };
}
