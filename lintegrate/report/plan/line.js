// What the page shows of one line: its load against its places, its time-distance diagram and its timetable sheets.

const CHART_WIDTH = 440, NAME_WIDTH = 128, ROW_HEIGHT = 17;

const sheetsOf = (line) => data.sheets.filter((sheet) => sheet.line === line);
const peakOf = (sheet, drive) => largest(sheet.loads.map((run) => run[drive]));
const isOverfull = (load, line) => load / data.lines[line].places > data.overfull;

const minuteText = (tenths) => `:${String(Math.floor(tenths / 10)).padStart(2, "0")}${tenths % 10 ? `.${tenths % 10}` : ""}`;

/** A minute of the period as on a timetable poster, with a decimal only where it is not whole. */
const clock = (minute) => minuteText(Math.round(minute * 10) % Math.round(data.period * 10));

/** Minutes since the first period of operation began, as a time of day. Unlike `clock`, it shows the hours. */
function timeOfDay(minute) {
  const tenths = Math.round((data.start + minute) * 10);
  return `${Math.floor(tenths / 600) % 24}${minuteText(tenths % 600)}`;
}

/** The fullest vehicle of a line: its load, and where and when it drives. */
function fullestOf(line) {
  let fullest = { load: 0 };
  for (const sheet of sheetsOf(line)) {
    sheet.loads.forEach((loads, run) => loads.forEach((load, drive) => {
      if (load > fullest.load) fullest = { load, stops: sheet.stops.slice(drive, drive + 2), leaves: sheet.departures[run][drive] };
    }));
  }
  return fullest;
}

/** Two cells: a bar whose mark is the capacity, and the load factor. `most` is the load that fills the whole bar. */
function loadCells(load, line, most) {
  const { places } = data.lines[line], over = isOverfull(load, line);
  const bar = html("i", { class: over && "over", style: `width: ${(100 * load) / most}%` });
  const mark = html("b", { style: `left: ${(100 * places) / most}%` });
  return [html("span", { class: "bar" }, bar, mark), numberCell(percent(load / places), over)];
}

/** A row per stop and a column per run, with the load of the fullest run as it leaves the stop. */
function timetableSheet(sheet, most, timeText) {
  const last = sheet.stops.length - 1, loaded = data.hasDemand;
  const rows = sheet.stops.map((stop, call) => [
    html("td", { title: stopName(stop) }, shortName(stop)),
    ...sheet.departures.map((departures, run) => {
      if (call === last) return numberCell(timeText(sheet.arrivals[run][last - 1]));
      const load = sheet.loads[run][call];
      return numberCell(timeText(departures[call]), isOverfull(load, sheet.line), loaded && counted(load, "passenger"));
    }),
    ...(loaded ? (call < last ? loadCells(peakOf(sheet, call), sheet.line, most) : ["", ""]) : []),
  ]);
  const headings = ["Stop", ...sheet.departures.map((_, run) => numberHeading(`Run ${run + 1}`)), ...(loaded ? [numberHeading("Fullest run", 2)] : [])];
  return html("div", { class: "sheet" }, html("h4", {}, `To ${sheet.towards[0]}`), table(headings, rows));
}

/** One period from left to right, and the stops of the sheet from top to bottom. `back` runs the other way. */
function timeDistanceDiagram(sheet, back) {
  const { stops, distances } = sheet, height = Math.min(380, Math.max(260, ROW_HEIGHT * stops.length));
  const x = (minute) => NAME_WIDTH + ((CHART_WIDTH - NAME_WIDTH - 12) * minute) / data.period;
  const y = (call) => 8 + (height * distances[call]) / distances.at(-1);
  const parts = [], last = stops.length - 1;
  let named = -Infinity;
  stops.forEach((stop, call) => {
    parts.push(svg("path", { d: `M${x(0)} ${y(call)}H${x(data.period)}`, class: "rule" }));
    if (call && call < last && Math.min(y(call) - named, y(last) - y(call)) < 15) return;
    parts.push(svg("text", { x: x(0) - 6, y: (named = y(call)) + 4, "text-anchor": "end" }, shortened(shortName(stop), 18)));
  });
  const tick = [1, 2, 5, 10, 15, 30, 60].find((minutes) => data.period / minutes <= 8) ?? Math.ceil(data.period / 480) * 60;
  for (let minute = 0; minute <= data.period; minute += tick) {
    parts.push(svg("path", { d: `M${x(minute)} 8v${height}`, class: "rule" }));
    parts.push(svg("text", { x: x(minute), y: height + 28, "text-anchor": "middle" }, String(minute)));
  }
  const runs = (back ? [sheet, back] : [sheet]).flatMap((own) => own.departures.flatMap((departures, run) => {
    const at = (call) => y(own === sheet ? call : last - call), arrivals = own.arrivals[run];
    // A run that lasts past the end of the period comes back in at the left.
    return Array.from({ length: Math.floor(arrivals.at(-1) / data.period) + 1 }, (_, earlier) => {
      const when = (minute) => x(minute - earlier * data.period);
      const points = departures.map((leaves, drive) => `${when(leaves)},${at(drive)} ${when(arrivals[drive])},${at(drive + 1)}`);
      return svg("polyline", { points: points.join(" "), stroke: data.lines[sheet.line].colour });
    });
  }));
  const frame = { x: x(0), y: 0, width: x(data.period) - x(0), height: height + 16 };
  parts.push(svg("svg", { ...frame, viewBox: Object.values(frame).join(" ") }, runs));
  return svg("svg", { class: "diagram", viewBox: `0 0 ${CHART_WIDTH} ${height + 34}`, role: "img", "aria-label": "Time-distance diagram" }, parts);
}

/** The text and the diagrams beside the map, and the sheets below it. */
function lineView(line) {
  const sheets = sheetsOf(line), { places } = data.lines[line], fullest = fullestOf(line);
  const title = html("h3", {}, "Line ", lineName(line));
  if (!sheets.length) return { beside: [title, note("The plan has no timetable yet.")] };
  const way = (stops) => stops.join(), diagrams = [];
  for (const left = [...sheets]; left.length; ) {
    const sheet = left.shift(), back = left.findIndex((other) => way(other.stops) === way([...sheet.stops].reverse()));
    diagrams.push(timeDistanceDiagram(sheet, back < 0 ? null : left.splice(back, 1)[0]));
  }
  const [{ stops, departures, arrivals }] = sheets;
  const text = html("p", {},
    `${stopName(stops[0])} to ${stopName(stops.at(-1))} in ${counted(arrivals[0].at(-1) - departures[0][0], "minute")}, `,
    `${counted(departures.length, "run")} a period. `,
    fullest.load > 0 && html("span", { class: isOverfull(fullest.load, line) && "alert" },
      `The fullest vehicle has ${number(fullest.load)} passengers in ${number(places)} places (${percent(fullest.load / places)}), `,
      `from ${fullest.stops.map(stopName).join(" to ")} at ${clock(fullest.leaves)}.`));
  const most = Math.max(places, fullest.load);
  const outlastsPeriod = sheets.some((sheet) => sheet.arrivals[0].at(-1) - sheet.departures[0][0] >= data.period);
  return {
    beside: [title, text, html("h4", {}, "Time and distance, by minute of the period"), diagrams],
    below: [
      note(`Departures ${outlastsPeriod ? "of the runs that begin in the first period" : "by minute of the period"}, and arrivals at the last stop.`,
        data.hasDemand && ` A bar is the load on leaving the stop, and its mark is the ${number(places)} places. Overfull departures are red.`),
      html("div", { class: "sheets" }, sheets.map((sheet) => timetableSheet(sheet, most, outlastsPeriod ? timeOfDay : clock))),
    ],
  };
}
