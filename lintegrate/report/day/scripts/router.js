// Finds journeys as day/passengers/scan.py does, for one destination. A hop is the ride from one call to the next.

/** The entries of a flat list in which each place is followed by its seconds. */
const pairsOf = (flat = []) => upTo(flat.length / 2).map((entry) => [flat[2 * entry], flat[2 * entry + 1]]);

class Router {
  constructor(side) {
    this.side = side;
  }

  /** Lists the hops, and puts them in the order of their departures. Among equals, those of no time come first. */
  prepare() {
    const { trips, changes } = this.side, count = trips.reduce((sum, trip) => sum + trip.last, 0);
    Object.assign(this, { tripOf: new Int32Array(count), firstHop: [], changes: changes.map(pairsOf), gatesAt: new Map() });
    const keys = new Float64Array(count);
    let hop = 0;
    for (const trip of trips) {
      this.firstHop.push(hop);
      for (let call = 0; call < trip.last; call++, hop++) {
        this.tripOf[hop] = trip.number;
        keys[hop] = (2 * trip.departure(call) + (trip.arrival(call + 1) > trip.departure(call))) * count + hop;
        if (!this.gatesAt.has(trip.stops[call])) this.gatesAt.set(trip.stops[call], new Set());
        this.gatesAt.get(trip.stops[call]).add(trip.boarding[call]);
      }
    }
    this.order = Int32Array.from(keys.sort(), (key) => key % count);
  }

  /**
   * Finds the best way on from every hop. Its *label* is the arrival at the destination plus the penalties for changes.
   * `departures` has, for each gate and from the last to the first, those that are better than any later one.
   */
  scan(destination) {
    if (this.destination === destination) return;
    if (!this.order) this.prepare();
    const { trips, walks, penalty } = this.side, count = this.order.length;
    Object.assign(this, { destination, egress: new Map(pairsOf(walks[destination])), departures: [] });
    Object.assign(this, { labels: new Float64Array(count).fill(Infinity), next: new Int32Array(count), staysOn: new Uint8Array(count) });
    for (let place = count - 1; place >= 0; place--) {
      const hop = this.order[place], trip = trips[this.tripOf[hop]], call = hop - this.firstHop[trip.number];
      let best = Infinity, next = -1;
      if (trip.alighting[call + 1] !== NO_GATE) {
        const arrives = trip.arrival(call + 1);
        best = arrives + (this.egress.get(trip.stops[call + 1]) ?? Infinity);
        for (const [gate, seconds] of this.changes[trip.alighting[call + 1]]) {
          const onward = this.firstFrom(gate, arrives + seconds);
          if (onward && onward.label + penalty < best) [best, next] = [onward.label + penalty, onward.hop];
        }
      }
      const onBoard = call + 1 < trip.last ? hop + 1 : this.firstHop[trip.goesOn];
      if (this.labels[onBoard] <= best) [best, next, this.staysOn[hop]] = [this.labels[onBoard], onBoard, 1];
      [this.labels[hop], this.next[hop]] = [best, next];
      const gate = trip.boarding[call];
      if (gate !== NO_GATE && best < (this.departures[gate]?.at(-1).label ?? Infinity)) {
        (this.departures[gate] ??= []).push({ hop, label: best, time: trip.departure(call) });
      }
    }
  }

  firstFrom(gate, time) {
    return this.departures[gate]?.findLast((departure) => departure.time >= time);
  }

  /** The seconds of the walk between two stops, if they are near enough. */
  walk(from, to) {
    return new Map(pairsOf(this.side.walks[from])).get(to);
  }

  /** The best journey with a ride for somebody who is at a stop at this time, or null. Of equals it is the last. */
  journey(origin, destination, time) {
    this.scan(destination);
    const starts = pairsOf(this.side.walks[origin]).flatMap(([stop, seconds]) =>
      [...(this.gatesAt.get(stop) ?? [])].flatMap((gate) => {
        const departure = this.firstFrom(gate, time + seconds);
        return departure ? [{ ...departure, leaves: departure.time - seconds }] : [];
      }));
    const [best] = starts.sort((a, b) => a.label - b.label || b.leaves - a.leaves);
    if (!best) return null;
    const rides = this.ridesFrom(best.hop), { trip, alights } = rides.at(-1);
    const arrives = trip.arrival(alights) + this.egress.get(trip.stops[alights]);
    return { origin, destination, rides, leaves: best.leaves, arrives, changes: rides.filter((ride) => !ride.staysOn).length - 1 };
  }

  /** A ride is a trip with the calls at which the passenger `boards` and `alights`. A through-run has several. */
  ridesFrom(first) {
    const rides = [];
    for (let hop = first, staysOn = false; hop >= 0; staysOn = this.staysOn[hop] > 0, hop = this.next[hop]) {
      const trip = this.side.trips[this.tripOf[hop]], call = hop - this.firstHop[trip.number];
      if (!staysOn || call === 0) rides.push({ trip, boards: call, staysOn });
      rides.at(-1).alights = call + 1;
    }
    return rides;
  }

  /** The seconds that a passenger counts in the minutes of the day: the best journey with its wait, or the walk. */
  perceived(origin, destination, time) {
    const journey = this.journey(origin, destination, time);
    const riding = journey ? journey.arrives + this.side.penalty * journey.changes - time : Infinity;
    return Math.min(riding, this.walk(origin, destination) ?? Infinity, this.side.longest);
  }
}
