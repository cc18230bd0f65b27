// The explorer of the page that compares two plans: where journeys get shorter or longer.

const MOST_ROWS = 40;
const origin = byId("from");
const signed = (minutes) => `${minutes > 0 ? "+" : minutes < 0 ? "−" : ""}${number(Math.abs(minutes))}`;

/** A row is [stop, passengers, change in minutes, passengers who lose their route]. The change is null without journeys. */
function changeText([, , change, cutOff]) {
  const parts = [change !== null && `${signed(change)} min`, cutOff > 0 && `${number(cutOff)} without a route`];
  return parts.filter(Boolean).join(", ") || "newly served";
}

function colourOf([, , change, cutOff]) {
  if (cutOff > 0) return "var(--ink)";
  if (change === null) return "var(--accent)";
  const strength = Math.round(100 * Math.min(1, Math.abs(change) / data.fullColour));
  return `color-mix(in srgb, var(${change > 0 ? "--warm" : "--accent"}) ${strength}%, var(--card))`;
}

function update() {
  const from = chosenIn(origin), loss = ([, passengers, change]) => passengers * (change ?? 0);
  const rows = [...(from === null ? data.origins : data.pairs[from] ?? [])].sort((a, b) => b[3] - a[3] || loss(b) - loss(a));
  const most = largest(rows.map((row) => row[1])), widest = data.stops.length > 60 ? 9 : 14;
  const marks = [...rows].sort((a, b) => b[3] - a[3] || Math.abs(loss(b)) - Math.abs(loss(a))).map((row) => ({
    stop: row[0],
    radius: 3 + widest * Math.sqrt(row[1] / most),
    colour: colourOf(row),
    text: `${data.stops[row[0]].name}: ${changeText(row)}`,
  }));
  map.scene = { strokes: [], marks: from === null ? marks : [{ stop: from, radius: 6, colour: "var(--muted)" }, ...marks] };
  map.draw();
  const shown = rows.length > MOST_ROWS ? [...rows.slice(0, MOST_ROWS / 2), ...rows.slice(-MOST_ROWS / 2)] : rows;
  const cells = (row) => [data.stops[row[0]].name, number(row[1]), html("td", { class: (row[2] > 0 || row[3] > 0) && "alert" }, changeText(row))];
  show(
    byId("beside"),
    html("h3", {}, from === null ? "Mean change by origin, greatest loss first" : `From ${data.stops[from].name}, greatest loss first`),
    table([from === null ? "From" : "To", "Passengers", "Change"], shown.map(cells)),
    shown.length < rows.length && note(`These are the first and the last ${MOST_ROWS / 2} of ${number(rows.length)} stops.`),
    from !== null && data.isCut && note("The page holds the OD pairs that change most. journeys.csv has all."),
  );
}

function chooseOrigin(stop) {
  origin.value = stop;
  update();
}

document.body.classList.add("scripted");
const map = new NetworkMap(byId("map"), chooseOrigin);
offerStops(origin, data.origins.map(([stop]) => stop));
origin.onchange = update;
byId("clear").onclick = () => chooseOrigin("");
show(
  byId("legend"),
  key("var(--accent)", `${number(data.fullColour)} or more minutes shorter`),
  key("var(--warm)", `${number(data.fullColour)} or more minutes longer`),
  data.origins.some((row) => row[3] > 0) && key("var(--ink)", "Some lose their route"),
  html("span", {}, "Larger circles have more passengers."),
);
update();
