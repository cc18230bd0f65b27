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

/** A table that scrolls sideways if it must. A cell is its content, or a finished `td`. */
function table(headings, rows) {
  const cell = (content) => (content instanceof HTMLTableCellElement ? content : html("td", {}, content));
  const head = html("thead", {}, html("tr", {}, headings.map((heading) => html("th", {}, heading))));
  const body = html("tbody", {}, rows.map((row) => html("tr", {}, row.map(cell))));
  return html("div", { class: "scroll" }, html("table", {}, head, body));
}

const note = (...text) => html("p", { class: "note" }, text);
const number = (value, digits = 1) => value.toLocaleString("en", { maximumFractionDigits: digits });
const percent = (share) => `${number(100 * share, 0)}%`;
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const largest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const shortened = (name, length) => ([...name].length > length ? `${[...name].slice(0, length - 1).join("")}…` : name);

/** An entry of a map's legend. */
function key(colour, text) {
  return html("span", {}, html("i", { style: `background: ${colour}` }), text);
}

/** Fills a `select` with these stops in the order of their names. */
function offerStops(select, stops) {
  const order = new Intl.Collator("en", { numeric: true });
  const sorted = [...stops].sort((a, b) => order.compare(data.stops[a].name, data.stops[b].name));
  filled(select, {}, sorted.map((stop) => html("option", { value: stop }, data.stops[stop].name)));
}

const chosenIn = (select) => (select.value === "" ? null : Number(select.value));
