// Builds elements and formats numbers. Names from the data only ever become text nodes, never markup.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child !== undefined && child !== null && child !== false) element.append(child);
  }
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function show(element, ...children) {
  element.replaceChildren();
  filled(element, {}, children);
}

/** A table that scrolls sideways if it must. A heading or a cell is its content, or a finished element. */
function table(headings, rows) {
  const cell = (tag) => (content) => (content instanceof HTMLTableCellElement ? content : html(tag, {}, content));
  const head = html("thead", {}, html("tr", {}, headings.map(cell("th"))));
  const body = html("tbody", {}, rows.map((row) => html("tr", {}, row.map(cell("td")))));
  return html("div", { class: "scroll" }, html("table", {}, head, body));
}

const numberHeading = (text, colspan) => html("th", { class: "number", colspan }, text);
const numberCell = (text, isAlert, title) => html("td", { class: isAlert ? "number alert" : "number", title }, text);
const stopName = (stop) => data.stops[stop].name;
const shortName = (stop) => data.stops[stop].short ?? stopName(stop);
const note = (...text) => html("p", { class: "note" }, text);
// Halves go to the even digit, as in the tables that Python has written.
const numberFormats = [];
const number = (value, digits = 1) =>
  (numberFormats[digits] ??= new Intl.NumberFormat("en", { maximumFractionDigits: digits, roundingMode: "halfEven" })).format(value);
const percent = (share) => `${number(100 * share, 0)}%`;
// A tiny share of a passenger is not shown as 0.
const passengerCount = (count) => (count > 0 && count < 0.05 ? count.toLocaleString("en", { maximumSignificantDigits: 1 }) : number(count));
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const largest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const shortened = (name, length) => ([...name].length > length ? `${[...name].slice(0, length - 1).join("")}…` : name);

/** An entry of a map's legend. */
function key(colour, text, shape) {
  return html("span", {}, html("i", { class: shape, style: `background: ${colour}` }), text);
}

/** Says something about the reader's choice, above the map. Without arguments it takes the last message away. */
const tell = (...message) => show(byId("message"), message);
