// The explorer of a plan's page. The reader's choice lives in the address, and `update` draws all that follows from it.

const MOST_LINK_WIDTH = 13;

const linksAt = new Map();
for (const link of data.links) {
  for (const stop of link.ends) linksAt.set(stop, (linksAt.get(stop) ?? 0) + link.lines.length);
}
const servedStops = [...linksAt.keys()].sort((a, b) => linksAt.get(b) - linksAt.get(a));
const isCity = servedStops.length > 60;
// Red bands under nearly all of the network would single out nothing, and would hide the lines.
const isMostlyOverfull = data.links.filter((link) => link.loadFactor > data.overfull).length > 0.8 * data.links.length;

/** Chooses a line, or one or two stops, or nothing. The way of colouring stays. */
const choose = (fields) => address.choose({ layer: address.choice.layer, ...fields });

/** Chooses a line by one of its badges. The badge may be gone afterwards, so the focus goes to what is said of the line. */
function chooseByBadge(line) {
  choose({ line });
  byId("beside").focus({ preventScroll: true });
}

/** The line's badge, which chooses it, and the rest of its name. `isShort` leaves the rest out if there is a badge. */
function lineName(line, isShort = false) {
  const { id, name, badge, rest } = data.lines[line];
  const button = html("button", { class: `line line-${id}`, title: name, onclick: () => chooseByBadge(line) }, badge);
  return [button, rest && !(isShort && badge) ? ` ${rest}` : null];
}

/** Where a line runs, as words to follow its name. A name that is more than a badge needs none. */
function endsOf(line) {
  const stops = sheetsOf(line)[0]?.stops;
  return stops && !data.lines[line].rest ? ` ${[stops[0], stops.at(-1)].map(shortName).join(" – ")}` : "";
}

const lineRows = (lines) => lines.map((line) => [[lineName(line), endsOf(line)]]);

function marksOf(stops, chosen = []) {
  const plain = stops.filter((stop) => !chosen.includes(stop));
  return [
    ...chosen.map((stop) => ({ stop, radius: 7, colour: "var(--ink)", keepsSize: true })),
    ...plain.map((stop) => ({ stop, radius: 4 })),
  ];
}

/** The strokes of the lines that `isShown` accepts, side by side, on a red band where a vehicle is overfull. */
function lineStrokes(isShown) {
  const bands = [], strokes = [];
  for (const { ends, lines, loadFactor } of data.links) {
    // The lines of one route share a colour, and one stroke stands for them all.
    const shown = lines.filter(isShown)
      .filter((line, rank, all) => all.findIndex((other) => data.lines[other].colour === data.lines[line].colour) === rank);
    const width = Math.min(isCity ? 2.2 : 3.5, MOST_LINK_WIDTH / shown.length);
    if (loadFactor > data.overfull && lines.every(isShown) && !isMostlyOverfull) {
      bands.push({ ends, colour: "var(--bad)", width: Math.round(width * shown.length) + 10, class: "band" });
    }
    shown.forEach((line, rank) => {
      strokes.push({ ends, colour: data.lines[line].colour, width, offset: width * (rank - (shown.length - 1) / 2), pick: line });
    });
  }
  return [...bands, ...strokes];
}

/** Each way of colouring the whole network has classes of [colour, legend, width, test]. A link takes the last that fits. */
const LAYERS = {
  loads: [
    ["var(--muted)", "Fullest vehicle up to 50%", 1.5, () => true],
    ["var(--accent)", "up to 100%", 3.5, (link) => link.loadFactor > 0.5],
    ["var(--bad)", "overfull", 6, (link) => link.loadFactor > data.overfull],
  ],
  gaps: [
    ["var(--accent)", "No long gap between departures", 2, () => true],
    ["var(--warm)", "A long gap", 4, (link) => link.longGap],
    ["var(--bad)", "Over 45 minutes", 7, (link) => link.gap > 45],
  ],
};

function networkView(layer) {
  const classes = LAYERS[layer], lines = [...data.lines.keys()];
  const strokes = classes?.flatMap(([colour, , width, test]) => data.links.filter(test).map(({ ends }) => ({ ends, colour, width })));
  const view = { strokes: strokes ?? lineStrokes(() => true), marks: marksOf(servedStops), keys: classes };
  if (!data.hasDemand) return { ...view, beside: [html("h3", {}, "Lines"), table(["Line"], lineRows(lines))] };
  const loads = lines.map((line) => fullestOf(line).load), factor = (line) => loads[line] / data.lines[line].places;
  const most = Math.max(1, largest(lines.map(factor)));
  lines.sort((a, b) => factor(b) - factor(a));
  const rows = lineRows(lines).map((row, rank) =>
    [...row, ...loadCells(loads[lines[rank]], lines[rank], most * data.lines[lines[rank]].places)]);
  const beside = [html("h3", {}, "Lines, fullest first"), table(["Line", numberHeading("Fullest vehicle", 2)], rows)];
  return { ...view, beside, remark: !classes && isMostlyOverfull && "Nearly every stretch has an overfull vehicle. Colour by load to see the others." };
}

function chosenLineView(line) {
  const links = data.links.filter((link) => link.lines.includes(line)), sheets = sheetsOf(line);
  const ends = sheets.flatMap((sheet) => [sheet.stops[0], sheet.stops.at(-1)]);
  const stops = [...new Set([...ends, ...links.flatMap((link) => link.ends)])];
  const bands = sheets.flatMap((sheet) => sheet.stops.slice(1)
    .flatMap((next, drive) => (isOverfull(peakOf(sheet, drive), line) ? [[sheet.stops[drive], next]] : [])));
  const strokes = [
    ...bands.map((pair) => ({ ends: pair, colour: "var(--bad)", width: 16, class: "band" })),
    ...links.map((link) => ({ ends: link.ends, colour: data.lines[line].colour, width: 5, pick: line })),
  ];
  return { ...lineView(line), strokes, marks: marksOf(stops), focus: stops };
}

function stopView(stop) {
  const rows = data.sheets.flatMap((sheet) => sheet.stops.slice(0, -1).flatMap((at, call) => {
    if (at !== stop) return [];
    const runs = sheet.departures.map((departures, run) => [departures[call] % data.period, sheet.loads[run][call]]);
    const minutes = runs.sort((a, b) => a[0] - b[0])
      .map(([minute, load]) => [html("span", { class: isOverfull(load, sheet.line) && "alert" }, clock(minute)), " "]);
    return [[lineName(sheet.line, true), sheet.towards[call], minutes]];
  }));
  const gaps = (data.longGaps ?? []).filter(([origin]) => origin === stop).map(([, next, start, gap]) =>
    html("li", {}, `Nothing leaves for ${stopName(next)} for ${counted(gap, "minute")} after ${clock(start)}.`));
  const lines = new Set(data.links.filter((link) => link.ends.includes(stop)).flatMap((link) => link.lines));
  const beside = data.graph
    ? [rows.length ? table(["Line", "To", "Leaves at"], rows) : html("p", {}, "Nothing leaves from here."),
       gaps.length > 0 && [html("h4", {}, "Long gaps"), html("ul", { class: "gaps" }, gaps)],
       note("Overfull departures are red. Choose a second stop for the journeys between the two.")]
    : [table(["Line"], lineRows([...lines])), note("The plan has no timetable yet.")];
  return {
    beside: [html("h3", {}, `${data.graph ? "Departures from" : "Lines at"} ${stopName(stop)}`), beside],
    strokes: lineStrokes((line) => lines.has(line)),
    marks: marksOf(servedStops, [stop]),
  };
}

function journeyView(origin, destination) {
  const { journeys: taken, perceived } = journeysBetween(origin, destination), journeys = withoutEarlyStarts(taken);
  const minutes = (time) => time / data.graph.unitsPerMinute, lineOf = (leg) => data.sheets[leg.sheet]?.line;
  const describe = (leg, place, legs) => html("li", {},
    place > 0 && note(`${counted(minutes(leg.leaves - legs[place - 1].arrives), "minute")} to change`),
    leg.sheet >= 0 && [lineName(lineOf(leg), true), " "],
    `${timeOfDay(minutes(leg.leaves))} ${stopName(leg.stops[0])} → ${timeOfDay(minutes(leg.arrives))} ${stopName(leg.stops.at(-1))}`,
    leg.sheet >= 0 && html("span", { class: "note" }, ` (towards ${data.sheets[leg.sheet].towards[leg.call]})`));
  const cards = journeys.map((legs) => {
    const [leaves, arrives] = [minutes(legs[0].leaves), minutes(legs.at(-1).arrives)];
    const changes = legs.length > 1 ? counted(legs.length - 1, "change") : "direct";
    return html("div", { class: "journey" },
      html("h4", {}, `${timeOfDay(leaves)} → ${timeOfDay(arrives)}, ${counted(arrives - leaves, "minute")}, ${changes}`),
      html("ol", {}, legs.map(describe)));
  });
  const summary = journeys.length
    ? `${counted(journeys.length, "journey")} every ${counted(data.period, "minute")}. With the wait and any penalty for ` +
      `changing, passengers perceive ${number(minutes(perceived))} minutes on average.`
    : "The plan has no journey between these stops.";
  const legs = journeys.flat(), stops = [...new Set([origin, destination, ...legs.map((leg) => leg.stops[0]), ...legs.flatMap((leg) => leg.stops)])];
  const strokes = legs.flatMap((leg) => leg.stops.slice(1).map((next, drive) =>
    ({ ends: [leg.stops[drive], next], colour: data.lines[lineOf(leg)]?.colour ?? "var(--ink)", width: 5 })));
  return {
    beside: [html("h3", {}, `${stopName(origin)} to ${stopName(destination)}`), html("p", {}, summary), cards],
    strokes,
    marks: marksOf(stops, [origin, destination]),
    focus: stops,
  };
}

function update({ line, from, to, layer }) {
  [byId("line").value, byId("layer").value, fields.from.stop, fields.to.stop] = [line ?? "", layers[layer ?? 0], from, to];
  tell(from !== null && from === to && `From and To are both ${stopName(from)}. Choose another stop to see journeys.`);
  let view;
  if (line !== null) view = chosenLineView(line);
  else if (data.graph && from !== null && to !== null && from !== to) view = journeyView(from, to);
  else if (from !== null || to !== null) view = stopView(from ?? to);
  else view = networkView(byId("layer").value);
  show(byId("beside"), view.beside);
  show(byId("below"), view.below);
  byId("beside").scrollTop = 0;
  const bandKey = view.strokes.some((stroke) => stroke.class === "band") && key("var(--bad)", "A vehicle is overfull", "band");
  show(byId("legend"), view.keys?.map(([colour, text]) => key(colour, text)), bandKey, view.remark);
  map.scene = view;
  // A stop that was clicked stays where it is, so that the reader can go on to the second one.
  if (view.focus || (from ?? to) === null || map.fitted) map.fit(view.focus);
  else map.draw();
}

function clickStop(stop) {
  const { from, to } = address.choice, isSecond = data.graph && from !== null && from !== stop && to === null;
  choose(isSecond ? { from, to: stop } : { from: stop });
}

/** Lets the lines in the page's own tables be chosen, by a click or from the keyboard. */
function enableBadges() {
  const lineOfId = new Map(data.lines.map(({ id }, line) => [String(id), line]));
  for (const badge of document.querySelectorAll("[data-line-id] .line")) filled(badge, { tabindex: 0, role: "button" }, []);
  const onBadge = (event) => {
    const line = lineOfId.get(event.target.closest("[data-line-id]")?.dataset.lineId);
    if (line === undefined) return;
    event.preventDefault();
    chooseByBadge(line);
    byId("explorer").scrollIntoView();
  };
  document.addEventListener("click", onBadge);
  document.addEventListener("keydown", (event) => ["Enter", " "].includes(event.key) && onBadge(event));
}

document.body.classList.add("scripted");
if (!data.hasDemand) byId("layer").querySelector("[value=loads]").remove();
const layers = [...byId("layer").options].map(({ value }) => value), stopIds = data.stops.map(({ id }) => id);
const address = new Address({ line: data.lines.map(({ id }) => id), from: stopIds, to: stopIds, layer: layers }, update);
const map = new NetworkMap(byId("map"), clickStop, (line) => choose({ line }));
const fields = {
  from: new StopField(byId("from"), servedStops, (from) => choose({ from, to: address.choice.to })),
  to: new StopField(byId("to"), servedStops, (to) => choose({ from: address.choice.from, to })),
};
filled(byId("line"), {}, data.lines.map(({ name }, line) => html("option", { value: line }, name, endsOf(line))));
for (const element of [byId("to").parentElement, byId("layer").parentElement, byId("swap")]) element.hidden = !data.graph;
byId("line").onchange = ({ target }) => choose({ line: target.value === "" ? null : Number(target.value) });
byId("layer").onchange = ({ target }) => choose({ layer: target.selectedIndex || null });
byId("clear").onclick = () => choose({});
byId("swap").onclick = () => choose({ from: address.choice.to, to: address.choice.from });
enableBadges();
address.follow();
