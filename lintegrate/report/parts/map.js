// A map to pan and zoom. It is drawn anew in screen pixels for each view, so that strokes and names keep their size.

const MAP_MARGIN = 28, MOST_ZOOM = 400, LABEL_SIZE = 12, MOST_LABELS = 120, FIRST_LABELS = 3;
const ROOMY_EDGE = 50, BUTTON_WIDTH = 40, STOP_REACH = 11, STROKE_REACH = 8; // in pixels

/**
 * A scene has `strokes` ({ends, colour, width, offset, pick, class}) and `marks` ({stop, radius, colour, text, keepsSize}).
 * Earlier marks have the first claim to a label. `onStop` and `onStroke` hear of clicks.
 */
class NetworkMap {
  constructor(element, onStop, onStroke = () => {}) {
    Object.assign(this, { element, onStop, onStroke, scene: { strokes: [], marks: [] }, pointers: new Map() });
    this.ruler = document.createElement("canvas").getContext("2d");
    this.ruler.font = `${LABEL_SIZE}px ${getComputedStyle(element).fontFamily}`;
    const lengths = data.edges.map(([a, b]) => Math.hypot(data.stops[a].x - data.stops[b].x, data.stops[a].y - data.stops[b].y));
    this.usualLength = lengths.sort((a, b) => a - b)[lengths.length >> 1];
    this.neighbours = data.stops.map(() => []);
    for (const [a, b] of data.edges) {
      this.neighbours[a].push(b);
      this.neighbours[b].push(a);
    }
    this.listen();
    this.fit();
    new ResizeObserver(() => {
      if (element.clientWidth && element.clientWidth !== this.width) this.fit(this.fitted);
    }).observe(element);
  }

  /** Shows these stops as large as possible, or the whole network. */
  fit(stops) {
    this.fitted = stops;
    this.width = this.element.clientWidth || 600;
    this.height = this.element.clientHeight || 400;
    const viewOf = (places) => {
      const [xs, ys] = [places.map((place) => place.x), places.map((place) => place.y)];
      const [left, right, low, high] = [-largest(xs.map((x) => -x)), largest(xs), -largest(ys.map((y) => -y)), largest(ys)];
      const room = [this.width - 2 * MAP_MARGIN - BUTTON_WIDTH / 2, this.height - 2 * MAP_MARGIN];
      const scale = Math.min(room[0] / (right - left || 1), room[1] / (high - low || 1));
      return { x: (left + right) / 2 + BUTTON_WIDTH / 4 / scale, y: (low + high) / 2, scale };
    };
    this.whole = viewOf(data.stops);
    this.view = stops?.length ? viewOf(stops.map((stop) => data.stops[stop])) : { ...this.whole };
    if (stops?.length) this.view.scale = Math.max(this.whole.scale, Math.min(0.85 * this.view.scale, 8 * this.whole.scale));
    this.draw();
  }

  get zoom() {
    return this.view.scale / this.whole.scale;
  }

  /** Zooms so that the place at the pixel (x, y) stays where it is. */
  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const view = this.view, scale = this.whole.scale * Math.min(MOST_ZOOM, this.zoom * factor);
    if (scale <= this.whole.scale) return this.fit();
    view.x += (x - this.width / 2) * (1 / view.scale - 1 / scale);
    view.y -= (y - this.height / 2) * (1 / view.scale - 1 / scale);
    view.scale = scale;
    this.draw();
  }

  panBy(right, down) {
    this.view.x -= right / this.view.scale;
    this.view.y += down / this.view.scale;
    this.draw();
  }

  pixel(stop) {
    const { x, y, scale } = this.view, place = data.stops[stop];
    return [this.width / 2 + (place.x - x) * scale, this.height / 2 - (place.y - y) * scale];
  }

  /** The two ends of a stroke in pixels, moved sideways by its offset. */
  segment({ ends, offset = 0 }) {
    const [[x1, y1], [x2, y2]] = ends.map((stop) => this.pixel(stop));
    const shift = offset / (Math.hypot(x2 - x1, y2 - y1) || 1), [dx, dy] = [(y1 - y2) * shift, (x2 - x1) * shift];
    return [x1 + dx, y1 + dy, x2 + dx, y2 + dy];
  }

  draw() {
    const paths = new Map(); // Strokes that look alike share one path, which keeps a city quick to draw.
    const ground = data.edges.map((ends) => ({ ends, colour: "var(--grid)", width: 1.5 }));
    for (const stroke of [...ground, ...this.scene.strokes]) {
      const look = [stroke.colour, stroke.width, stroke.class, stroke.pick].join();
      if (!paths.has(look)) paths.set(look, { stroke, steps: [] });
      const [x1, y1, x2, y2] = this.segment(stroke).map((value) => value.toFixed(1));
      paths.get(look).steps.push(`M${x1} ${y1}L${x2} ${y2}`);
    }
    // Stops that stand close together are drawn smaller, so that they do not hide the lines.
    const size = Math.max(0.45, Math.min(1, (this.usualLength * this.view.scale) / ROOMY_EDGE));
    const marks = (this.shownMarks = this.scene.marks
      .map((mark) => ({ ...mark, radius: mark.radius * (mark.keepsSize ? 1 : size), at: this.pixel(mark.stop) }))
      .filter(({ at: [x, y] }) => x >= 0 && x <= this.width && y >= 0 && y <= this.height));
    this.element.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    this.element.classList.toggle("zoomed", this.zoom > 1.001);
    show(
      this.element,
      [...paths.values()].map(({ stroke, steps }) =>
        svg("path", { d: steps.join(""), stroke: stroke.colour, "stroke-width": stroke.width, class: stroke.class, "data-line": stroke.pick })),
      [...marks].reverse().map(({ stop, at: [cx, cy], radius, colour = "var(--card)", text }) =>
        svg("circle", { cx, cy, r: radius, fill: colour, "data-stop": stop }, svg("title", {}, text ?? stopName(stop)))),
      this.labels(marks),
    );
  }

  /**
   * Each name goes to the side of its stop at which it covers the fewest other stops, and then the fewest of its edges.
   * It never covers another name, and only the first few may cover a stop.
   * The names that are left out appear as the reader zooms in.
   */
  labels(marks) {
    const taken = [[this.width - BUTTON_WIDTH, 0, BUTTON_WIDTH, 3 * BUTTON_WIDTH]], labels = []; // The zoom buttons stand in this corner.
    const space = marks.length > 60 ? 14 : 2, height = LABEL_SIZE + 5;
    for (const [rank, mark] of marks.slice(0, 5 * MOST_LABELS).entries()) {
      const { stop, at: [x, y], radius } = mark, name = shortened(shortName(stop), 26);
      const width = this.ruler.measureText(name).width, away = radius + 3, [east, west] = [x + away, x - away - width];
      const sides = [
        [east, y - height], [west, y - height], [east, y], [west, y], [east + 2, y - height / 2], [west - 2, y - height / 2],
        [x - width / 2, y - away - height], [x - width / 2, y + away],
      ];
      const covered = ([left, top]) => marks.filter((other) => other !== mark &&
        Math.abs(other.at[0] - left - width / 2) < width / 2 + other.radius &&
        Math.abs(other.at[1] - top - height / 2) < LABEL_SIZE / 2 + other.radius).length;
      const edgesUnder = ([left, top]) => this.neighbours[stop].filter((other) => {
        const [farX, farY] = this.pixel(other), share = (away + 14) / Math.hypot(farX - x, farY - y);
        const [right, down] = [x + share * (farX - x) - left, y + share * (farY - y) - top];
        return right > 0 && right < width && down > -2 && down < height + 2;
      }).length;
      const free = sides.filter(([left, top]) =>
        left >= 0 && top >= 0 && left + width <= this.width && top + height <= this.height &&
        taken.every(([l, t, w, h]) => left > l + w + space || l > left + width + space || top > t + h + space / 2 || t > top + height + space / 2));
      const [best] = free.map((side) => ({ side, count: covered(side) })).sort((a, b) => a.count - b.count || edgesUnder(a.side) - edgesUnder(b.side));
      if (!best || (best.count > 0 && rank >= FIRST_LABELS)) continue;
      taken.push([...best.side, width, height]);
      labels.push(svg("text", { x: best.side[0], y: best.side[1] + LABEL_SIZE + 1, "font-size": LABEL_SIZE }, name));
      if (labels.length === MOST_LABELS) break;
    }
    return labels;
  }

  /**
   * A click chooses the nearest stop or stroke that is within reach of a finger. A stop comes before a stroke only
   * near its circle, or there would be no place to click a line where stops stand close together.
   */
  click(x, y) {
    const nearest = (things, distanceTo, reach) => {
      let best;
      for (const thing of things) {
        const distance = distanceTo(thing);
        if (distance < reach) [best, reach] = [thing, distance];
      }
      return best;
    };
    const away = ({ at }, [fromX, fromY] = [x, y]) => Math.hypot(at[0] - fromX, at[1] - fromY);
    const mark = nearest(this.shownMarks, (each) => away(each) - each.radius, STROKE_REACH);
    if (mark) {
      const neighbour = nearest(this.shownMarks.filter((other) => other !== mark), (other) => away(other, mark.at), Infinity);
      const room = neighbour ? away(neighbour, mark.at) / 5 : Infinity;
      if (away(mark) <= Math.max(mark.radius + 0.5, Math.min(STOP_REACH, room))) return this.onStop(mark.stop);
    }
    const stroke = nearest(this.scene.strokes.filter(({ pick }) => pick !== undefined), (each) => {
      const [x1, y1, x2, y2] = this.segment(each), [dx, dy] = [x2 - x1, y2 - y1];
      const along = Math.max(0, Math.min(1, ((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1)));
      return Math.hypot(x1 + along * dx - x, y1 + along * dy - y);
    }, STROKE_REACH);
    if (stroke) this.onStroke(stroke.pick);
    else if (mark) this.onStop(mark.stop);
  }

  listen() {
    const { element, pointers } = this;
    const at = (event) => {
      const box = element.getBoundingClientRect();
      return [event.clientX - box.left, event.clientY - box.top];
    };
    let travelled = 0;
    filled(element, {
      onpointerdown: (event) => {
        if (event.button) return;
        travelled = pointers.size ? Infinity : 0;
        pointers.set(event.pointerId, at(event));
        element.setPointerCapture(event.pointerId);
      },
      onpointermove: (event) => {
        if (!pointers.has(event.pointerId)) return;
        const [x0, y0] = pointers.get(event.pointerId), [x, y] = at(event);
        const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
        pointers.set(event.pointerId, [x, y]);
        travelled += Math.hypot(x - x0, y - y0);
        if (!other) return this.panBy(x - x0, y - y0);
        this.zoomBy(Math.hypot(x - other[0], y - other[1]) / (Math.hypot(x0 - other[0], y0 - other[1]) || 1), ...other);
      },
      onpointerup: (event) => pointers.delete(event.pointerId) && travelled < 6 && this.click(...at(event)),
      onpointercancel: (event) => pointers.delete(event.pointerId),
      onwheel: (event) => {
        if (!event.ctrlKey && !event.metaKey) return; // The wheel alone scrolls the page. A pinch on a touchpad sets Ctrl.
        event.preventDefault();
        this.zoomBy(Math.exp(-Math.max(-25, Math.min(25, event.deltaY)) / 100), ...at(event));
      },
      onkeydown: (event) => {
        const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
        if (!step) return;
        event.preventDefault();
        this.panBy(...step);
      },
    }, []);
    byId("zoom-in").onclick = () => this.zoomBy(1.6);
    byId("zoom-out").onclick = () => this.zoomBy(1 / 1.6);
    byId("zoom-all").onclick = () => this.fit();
  }
}
