// The two charts of the vehicles: how many are in service in each minute, and what each block does.

/** The whole hours between which these times lie, and where a time lies between them, from 0 to 1. */
function timeAxis(first, last) {
  const [begin, end] = [Math.floor(first / HOUR), Math.max(Math.ceil(last / HOUR), Math.floor(first / HOUR) + 1)];
  return { hours: upTo(end - begin + 1).map((step) => begin + step), share: (time) => (time / HOUR - begin) / (end - begin) };
}

/** A round step that cuts this much into at most five parts. */
function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, most / 5)));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => 5 * step >= most);
}

function showInService(day) {
  const element = byId("in-service-chart"), width = element.clientWidth || 700, height = width < 500 ? 200 : 260;
  const [left, right, top, bottom] = [36, width - 18, 10, height - 22];
  const minutes = upTo(day.after.inService.length).filter((minute) => day.sides.some((side) => side.inService[minute]));
  const axis = timeAxis(MINUTE * (minutes[0] ?? 0), MINUTE * (minutes.at(-1) ?? 0) + MINUTE);
  const most = Math.max(1, ...day.sides.map((side) => side.vehicles)), step = roundStep(most);
  const x = (time) => left + (right - left) * axis.share(time), y = (count) => bottom - ((bottom - top) * count) / most;
  const shown = upTo(60 * (axis.hours.length - 1)).map((minute) => 60 * axis.hours[0] + minute);
  const curve = (side) => `M${left} ${bottom}${shown.map((minute) => `V${y(side.inService[minute]).toFixed(1)}H${x(MINUTE * minute + MINUTE).toFixed(1)}`).join("")}V${bottom}`;
  const everyHours = Math.ceil((44 * axis.hours.length) / (right - left));
  const readOut = (event) => {
    const minute = shown[Math.floor((shown.length * (event.offsetX - left)) / (right - left))];
    const counts = day.sides.map((side) => `${side.title}: ${side.inService[minute]}`).join(", ");
    show(byId("in-service-at"), minute !== undefined && `At ${clock(MINUTE * minute)}. ${counts}`);
  };
  show(element, svg(
    "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Vehicles in service over the day", onpointermove: readOut },
    upTo(Math.floor(most / step) + 1).map((line) => [
      svg("path", { d: `M${left} ${y(line * step)}H${right}`, class: "rule" }),
      svg("text", { x: left - 5, y: y(line * step) + 4, "text-anchor": "end" }, number(line * step)),
    ]),
    axis.hours.filter((hour) => hour % everyHours === 0).map((hour) => svg("text", { x: x(HOUR * hour), y: height - 5, "text-anchor": "middle" }, `${hourOnClock(hour)}:00`)),
    svg("path", { d: curve(day.before), class: "before" }),
    svg("path", { d: curve(day.after), class: "after" }),
  ));
  const peak = (side) => {
    const count = largest(side.inService);
    return `${side.title}: ${number(count)} at ${clock(MINUTE * side.inService.indexOf(count))}, of a fleet of ${number(side.vehicles)}`;
  };
  show(byId("in-service-legend"), key("var(--muted)", peak(day.before)), key("var(--accent)", peak(day.after)));
}

/** A row for each block, or for those that serve one route. The browser lays out only the rows that are in view. */
function showBlocks(day, route, onPick) {
  const all = day.blocks.flatMap((block) => block.movements);
  const axis = timeAxis(-largest(all.map((own) => -own.start)), largest(all.map((own) => own.end)));
  const place = (start, end) => `left: ${(100 * axis.share(start)).toFixed(2)}%; width: ${(100 * (axis.share(end) - axis.share(start))).toFixed(2)}%`;
  const bar = ({ trip, name, from, to, start, end }) => {
    const title = `${trip ? data.routes[trip.route].name : name}: ${clock(start)} ${from} → ${clock(end)} ${to}`;
    if (!trip) return html("i", { class: "empty", style: place(start, end), title });
    const hasRoom = axis.share(end) - axis.share(start) > 0.004 + 0.006 * data.routes[trip.route].name.length;
    return html("i", { "data-trip": trip.number, style: `${place(start, end)}; ${routeColours(trip.route)}`, title }, hasRoom && data.routes[trip.route].name);
  };
  const row = (block) => html("div", { class: "block" },
    html("button", { "data-trip": block.movements.find((own) => own.trip).trip.number, title: block.name }, block.name), html("div", {}, block.movements.map(bar)));
  const blocks = day.blocks.filter((block) => route === null || block.movements.some((own) => own.trip?.route === route));
  const hours = axis.hours.slice(0, -1).map((hour) => html("span", {}, hourOnClock(hour)));
  const chart = byId("block-chart");
  chart.style.setProperty("--hours", hours.length);
  chart.style.setProperty("--name", `${Math.min(20, 2 + Math.max(5, largest(day.blocks.map((block) => block.name.length))))}ch`);
  chart.onclick = ({ target }) => target.dataset.trip && onPick(day.after.trips[target.dataset.trip]);
  show(chart, html("header", {}, html("div", { class: "block axis" }, html("b", {}, "Block"), html("div", {}, hours))), blocks.map(row));
}

/** The picked trip with its stops, beside the card of its block. */
function showPickedTrip(day, trip, onPick) {
  for (const bar of document.querySelectorAll("#block-chart .picked")) bar.classList.remove("picked");
  if (!trip) return show(byId("picked"));
  document.querySelector(`#block-chart i[data-trip="${trip.number}"]`)?.classList.add("picked");
  const time = (own, call) => numberCell(own ? clock(call < own.last ? own.departure(call) : own.end) : "–");
  const calls = trip.stops.map((stop, call) => [proseCell(shortName(stop)), time(trip.formerly, call), time(trip, call)]);
  show(
    byId("picked"),
    html("div", {},
      html("h3", {}, badge(trip.route), ` ${clock(trip.start)} → ${trip.towards}`),
      note(`Trip ${trip.id}: ${changeOf(trip.formerly, trip) || "as before"}.`),
      limited(table(["Stop", ...day.sides.map((side) => numberHeading(side.title))], calls))),
    trip.block && html("div", {}, html("h3", {}, `Block ${trip.block.name}`), note(blockFigures(trip.block)), limited(blockTable(trip.block, trip, onPick))),
  );
}
