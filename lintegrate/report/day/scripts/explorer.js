// Joins the parts of the day's page. Every choice goes through the address, and the parts follow it.

const USUAL_TIME = 8 * 60; // in minutes

const knownDays = [];
const dayAt = (place) => (knownDays[place] ??= new Day(data.days[place]));
const chosenIn = (select) => (select.value === "" ? null : Number(select.value));
const options = (names) => names.map((name, value) => html("option", { value }, name));
const onAllDays = (idsOf) => [...new Set(data.days.flatMap(({ after }) => idsOf(after)))];

/** Names for the address. Things that share a name, such as the repetitions of a trip, are numbered. */
function distinct(names) {
  const uses = new Map();
  return names.map((name) => (uses.set(name, (uses.get(name) ?? 0) + 1).get(name) > 1 ? `${name} #${uses.get(name)}` : name));
}

const tripNames = (side) => distinct(side.tripIds);
const sheetNames = { timetable: (side) => distinct(side.timetables.map(timetableName)), block: (side) => side.blocks.map(([name]) => name) };
const hoursOfDay = Math.max(24, ...data.days.map(({ after }) => after.inService.length / 60 - 1));
const stopIds = data.stops.map((stop) => stop.id);
const ids = {
  date: data.days.map((own) => own.date),
  route: distinct(data.routes.map((route) => route.title)),
  trip: onAllDays(tripNames),
  from: stopIds,
  to: stopIds,
  time: upTo(60 * hoursOfDay).map((minute) => `${twoDigits(Math.floor(minute / 60))}:${twoDigits(minute % 60)}`),
  paper: ["timetable", "stop", "block"],
  timetable: onAllDays(sheetNames.timetable),
  stop: stopIds,
  block: onAllDays(sheetNames.block),
};

let day, shownChoice = {};
const address = new Address(ids, update);
const choose = (fields) => address.choose({ ...address.choice, ...fields });
const pickRoute = (route) => choose({ route });
const pickStop = (stop) => choose(address.choice.from === null || address.choice.to !== null ? { from: stop, to: null } : { to: stop });

function pickTrip(trip) {
  const hadFocus = byId("picked").contains(document.activeElement);
  choose({ trip: ids.trip.indexOf(tripNames(day.after)[trip.number]) });
  byId("picked").scrollIntoView({ block: "nearest" });
  if (hadFocus) byId("picked").querySelector("[aria-current]")?.focus();
}

/** Shows anew the parts that depend on a field that has changed. All depend on the date. */
function update(choice) {
  const changed = (...fields) => ["date", ...fields].some((field) => choice[field] !== shownChoice[field]);
  day = dayAt(choice.date ?? 0);
  for (const select of document.querySelectorAll("select.date")) select.value = choice.date ?? 0;
  for (const select of document.querySelectorAll("select.route")) select.value = choice.route ?? "";
  if (changed()) {
    for (const element of document.querySelectorAll(".printed-date")) show(element, day.name);
    showInService(day);
    showEffects(day);
  }
  if (changed("route")) {
    showBlocks(day, choice.route, pickTrip);
    showChangedTrips(day, choice.route, pickRoute, pickTrip);
  }
  if (changed("route", "trip")) showPickedTrip(day, day.after.trips[tripNames(day.after).indexOf(ids.trip[choice.trip])], pickTrip);
  updateMap(choice, changed("from", "to", "time"));
  tellAtPaper();
  if (changed("paper", "timetable", "stop", "block")) updatePaper(choice);
  shownChoice = choice;
}

function updateMap({ from, to, time }, hasChanged) {
  time ??= USUAL_TIME;
  [fromField.stop, toField.stop, byId("hour").value, byId("minute").value] = [from, to, Math.floor(time / 60), time % 60];
  const hasBoth = from !== null && to !== null;
  tell(hasBoth && from === to && "From and To are the same stop. Choose another.");
  if (!hasChanged) return;
  const { scene, stops, legend, beside } = hasBoth && from !== to ? journeysBetween(day, from, to, MINUTE * time) : gainsAndLosses(day, pickStop);
  const chosen = stops ? [] : [from, to].filter((stop) => stop !== null).map((stop) => ({ stop, radius: 7, colour: "var(--ink)", keepsSize: true }));
  map.scene = { ...scene, marks: [...chosen, ...scene.marks] };
  if (stops || map.fitted) map.fit(stops);
  else map.draw();
  show(byId("legend"), legend.map((entry) => html("span", {}, entry)));
  show(byId("beside"), beside);
}

/** For each kind of sheet: what there is on this day, and how one of them is made. */
const SHEETS = {
  timetable: { all: () => day.after.timetables, make: (own) => timetableSheet(day, own, byId("all-stops").checked) },
  stop: { all: () => stopField.stops.filter((stop) => departuresByStop(day).has(stop)), make: (stop) => stopSheet(day, stop) },
  block: { all: () => day.blocks, make: (block) => blockSheet(day, block) },
};

function updatePaper(choice) {
  const kind = ids.paper[choice.paper ?? 0], { all, make } = SHEETS[kind], names = sheetNames[kind]?.(day.after) ?? [];
  const place = Math.max(0, names.indexOf(ids[kind][choice[kind]])), chosen = kind === "stop" ? choice.stop : all()[place];
  for (const field of byId("paper").querySelectorAll("[data-for]")) field.hidden = !field.dataset.for.includes(kind);
  show(byId("sheet-name"), options(names));
  [byId("sheet-kind").value, byId("sheet-name").value, stopField.stop] = [kind, place, choice.stop];
  byId("sheet-name").onchange = ({ target }) => choose({ [kind]: ids[kind].indexOf(names[target.value]) });
  show(byId("sheet"), chosen === null ? note("Type a part of a stop's name.") : make(chosen));
  Object.assign(byId("print-one"), { disabled: chosen === null, onclick: () => printSheets(make(chosen)) });
  Object.assign(byId("print-all"), { textContent: `Print all ${number(all().length)}`, onclick: () => printSheets(all().map(make)) });
}

document.body.classList.add("scripted");
const map = new NetworkMap(byId("map"), pickStop), allStops = upTo(data.stops.length);
const [fromField, toField] = ["from", "to"].map((end) => new StopField(byId(end), allStops, (stop) => choose({ [end]: stop })));
const tellAtPaper = (...message) => show(byId("sheet-message"), message);
const stopField = new StopField(byId("sheet-stop"), allStops, (stop) => choose({ stop }), tellAtPaper);
for (const select of document.querySelectorAll("select.date")) {
  filled(select, { onchange: () => choose({ date: chosenIn(select) }) }, options(data.days.map((own) => own.name)));
  select.parentElement.hidden = data.days.length < 2;
}
for (const select of document.querySelectorAll("select.route")) {
  filled(select, { onchange: () => pickRoute(chosenIn(select)) }, options(data.routes.map((route) => route.title)));
}
const chooseTime = () => choose({ time: 60 * chosenIn(byId("hour")) + chosenIn(byId("minute")) });
filled(byId("hour"), { onchange: chooseTime }, options(upTo(hoursOfDay).map((hour) => `${hourOnClock(hour)}${hour < 24 ? "" : " next day"}`)));
filled(byId("minute"), { onchange: chooseTime }, options(upTo(60).map(twoDigits)));
byId("swap").onclick = () => choose({ from: address.choice.to, to: address.choice.from });
byId("clear").onclick = () => choose({ from: null, to: null });
byId("sheet-kind").onchange = ({ target }) => choose({ paper: ids.paper.indexOf(target.value) });
byId("all-stops").onchange = () => updatePaper(address.choice);
address.follow();
addEventListener("resize", () => showInService(day));
