// The explorer of the page that compares two plans: where journeys get shorter or longer.

const MOST_ROWS = 40;

function signed(value) {
  const digits = Math.abs(value).toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });
  return digits === "0.0" ? digits : `${value > 0 ? "+" : "−"}${digits}`;
}

/** A row is [stop, passengers, change in minutes, passengers who lose their route]. The change is null without journeys. */
function changeText([, , change, cutOff]) {
  const parts = [change !== null && `${signed(change)} min`, cutOff > 0 && `${passengerCount(cutOff)} cut off`];
  return parts.filter(Boolean).join(", ") || "newly served";
}

function colourOf([, , change, cutOff]) {
  if (cutOff > 0) return "var(--ink)";
  if (change === null) return "var(--accent)";
  const strength = Math.round(100 * Math.min(1, Math.abs(change) / data.fullColour));
  return `color-mix(in srgb, var(${change > 0 ? "--warm" : "--accent"}) ${strength}%, var(--card))`;
}

function update({ from }) {
  origin.stop = from;
  tell();
  const loss = ([, passengers, change]) => passengers * (change ?? 0);
  const rows = [...(from === null ? data.origins : data.pairs[from] ?? [])].sort((a, b) => b[3] - a[3] || loss(b) - loss(a));
  const most = largest(rows.map((row) => row[1]));
  const marks = [...rows].sort((a, b) => b[3] - a[3] || Math.abs(loss(b)) - Math.abs(loss(a))).map((row) => ({
    stop: row[0],
    radius: 4 + 13 * Math.sqrt(row[1] / most),
    colour: colourOf(row),
    text: `${stopName(row[0])}: ${changeText(row)}`,
  }));
  const strokes = data.links.map(({ ends, isMore }) => ({ ends, colour: isMore ? "var(--accent)" : "var(--warm)", width: 3, class: "band" }));
  map.scene = { strokes, marks: from === null ? marks : [{ stop: from, radius: 7, colour: "var(--muted)", keepsSize: true }, ...marks] };
  map.draw();
  const shown = rows.length > MOST_ROWS ? [...rows.slice(0, MOST_ROWS / 2), ...rows.slice(-MOST_ROWS / 2)] : rows;
  const cells = (row) =>
    [html("td", { title: stopName(row[0]) }, shortName(row[0])), numberCell(passengerCount(row[1])),
      numberCell(changeText(row), row[2] >= 0.05 || row[3] > 0), numberCell(signed(loss(row)))];
  show(
    byId("beside"),
    html("h3", {}, from === null ? "By origin, greatest loss first" : `From ${stopName(from)}, greatest loss first`),
    table([from === null ? "From" : "To", ...["Passengers", "Each", "In all"].map((text) => numberHeading(text))], shown.map(cells)),
    shown.length < rows.length && note(`These are the first and the last ${MOST_ROWS / 2} of ${number(rows.length)} stops.`),
    from !== null && data.isCut && note("The page holds the OD pairs that change most. journeys.csv has all."),
  );
}

document.body.classList.add("scripted");
const address = new Address({ from: data.stops.map(({ id }) => id) }, update);
const chooseOrigin = (from) => address.choose({ from });
const map = new NetworkMap(byId("map"), chooseOrigin);
const origin = new StopField(byId("from"), data.origins.map(([stop]) => stop), chooseOrigin);
byId("clear").onclick = () => chooseOrigin(null);
show(
  byId("legend"),
  key("var(--accent)", `${number(data.fullColour)} or more minutes shorter`, "dot"),
  key("var(--warm)", `${number(data.fullColour)} or more minutes longer`, "dot"),
  data.origins.some((row) => row[3] > 0) && key("var(--ink)", "Some lose their route", "dot"),
  data.links.some((link) => link.isMore) && key("var(--accent)", "More departures", "band"),
  data.links.some((link) => !link.isMore) && key("var(--warm)", "Fewer departures", "band"),
);
address.follow();
