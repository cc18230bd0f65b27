// Finds the journeys between two stops as the evaluator does, on the plan's own rides and changes. Times are time units.

const CHANGE = 2; // The kind of a change activity. The next kind is a through-run, which has no penalty.
const isOpen = (event) => !data.graph.closed.includes(event);
const TIE_BREAK = 1e-7; // Of two equally good ways, the one with fewer changes wins.

/** A binary heap of [cost, event] pairs that gives out the cheapest first. */
class Heap {
  items = [];

  push(item) {
    let place = this.items.length;
    for (let parent; place && this.items[(parent = (place - 1) >> 1)][0] > item[0]; place = parent) {
      this.items[place] = this.items[parent];
    }
    this.items[place] = item;
  }

  pop() {
    const { items } = this, first = items[0], last = items.pop();
    let place = 0;
    for (let child = 1; child < items.length; place = child, child = 2 * child + 1) {
      if (child + 1 < items.length && items[child + 1][0] < items[child][0]) child++;
      if (items[child][0] >= last[0]) break;
      items[place] = items[child];
    }
    if (items.length) items[place] = last;
    return first;
  }
}

/** Dijkstra's algorithm, backwards from the destination: each event's perceived time to go, and its next step. */
function waysTo(destination) {
  const { period, rates, changePenalty, stop, time, departs, rides, changes, changeLists } = data.graph;
  const cost = new Float64Array(stop.length).fill(Infinity), step = new Array(stop.length), heap = new Heap();
  stop.forEach((at, event) => at === destination && !departs[event] && isOpen(event) && heap.push([(cost[event] = 0), event]));
  while (heap.items.length) {
    const [reached, head] = heap.pop();
    if (reached > cost[head]) continue;
    for (const list of [rides[head], changeLists[changes[head]]]) {
      for (let place = 0; place < list.length; place += 3) {
        const tail = list[place], lower = list[place + 1], kind = list[place + 2];
        const duration = lower + ((((time[head] - time[tail] - lower) % period) + period) % period);
        const total = reached + rates[kind] * duration + (kind === CHANGE ? changePenalty + TIE_BREAK : 0);
        if (total >= cost[tail] - TIE_BREAK / 100) continue;
        step[tail] = { head, duration, kind };
        heap.push([(cost[tail] = total), tail]);
      }
    }
  }
  return { cost, step };
}

/** The rides of the way that begins with this departure. Their times go on past the end of the period. */
function legsFrom(event, step) {
  const { stop, time, sheet, call } = data.graph;
  let now = time[event];
  const board = () => ({ sheet: sheet[event], call: call[event], stops: [stop[event]], leaves: now, arrives: now });
  const legs = [board()];
  while (step[event]) {
    const { head, duration, kind } = step[event], leg = legs.at(-1);
    [event, now] = [head, now + duration];
    if (kind >= CHANGE) legs.push(board());
    else if (!data.graph.departs[event]) {
      leg.stops.push(stop[event]);
      leg.arrives = now;
    }
  }
  return legs;
}

/**
 * The journeys that passengers take if they reach the origin evenly over the period, in the order of departure.
 * Each passenger takes the one for which the weighted wait and the perceived time are least, and the earlier of equals.
 * `perceived` is the mean over the passengers, with the weighted wait.
 */
function journeysBetween(origin, destination) {
  const { period, originWait, stop, time, departs } = data.graph, { cost, step } = waysTo(destination);
  const boards = (event) => stop[event] === origin && departs[event] && isOpen(event);
  const options = [...stop.keys()].filter((event) => boards(event) && cost[event] < Infinity);
  const minutes = [...new Set(options.map((event) => time[event]))].sort((a, b) => a - b), taken = new Set();
  let perceived = 0;
  minutes.forEach((minute, place) => {
    // All who come in the gap before this minute make the same choice.
    const gap = minute - (place ? minutes[place - 1] : minutes.at(-1) - period);
    const delay = (event) => (time[event] - minute + period) % period;
    const total = (event) => cost[event] + originWait * delay(event) + (TIE_BREAK / 10) * (delay(event) / period);
    const best = options.reduce((one, other) => (total(other) < total(one) ? other : one));
    taken.add(best);
    perceived += (gap / period) * (total(best) + (originWait * gap) / 2);
  });
  const journeys = [...taken].sort((a, b) => time[a] - time[b]).map((event) => legsFrom(event, step));
  return { journeys, perceived };
}

/**
 * Leaves out each journey for which another leaves later, arrives no later and changes no more often.
 * The model may rate both the same, because it does not mind where passengers wait. A reader wants the later one.
 */
function withoutEarlyStarts(journeys) {
  const { period } = data.graph, duration = (legs) => legs.at(-1).arrives - legs[0].leaves;
  return journeys.filter((legs) => !journeys.some((other) => {
    const later = (other[0].leaves - legs[0].leaves + period) % period;
    return later > 0 && later + duration(other) <= duration(legs) && other.length <= legs.length;
  }));
}
