// Plane geometry. A ring is a list of [x, y], a polygon its outer ring and its holes, and a shape a list of polygons.

const TOUCHING = 1e-9; // edges that cross by less than this only touch

/** The [from, to] of each of a ring's edges. */
const edgesOf = (ring) => ring.map((from, i) => [from, ring[(i + 1) % ring.length]]);
const between = (from, to, share) => from.map((value, axis) => value + share * (to[axis] - value));

/** With corners added, so that no edge is longer than `step`. */
function finelyDivided(ring, step) {
  return edgesOf(ring).flatMap(([from, to]) => {
    const length = Math.ceil(Math.hypot(...minus(to, from)) / step);
    return Array.from({ length }, (_, i) => between(from, to, i / length));
  });
}

/** The part of a ring within a box, by Sutherland and Hodgman's method: one side after the other. */
function clippedRing(ring, [west, south, east, north]) {
  const sides = [([x]) => x - west, ([x]) => east - x, ([, y]) => y - south, ([, y]) => north - y];
  const within = (corners, depth) => edgesOf(corners).flatMap(([from, to]) => {
    const kept = depth(from) >= 0 ? [from] : [], crosses = depth(from) >= 0 !== depth(to) >= 0;
    return crosses ? [...kept, between(from, to, depth(from) / (depth(from) - depth(to)))] : kept;
  });
  return sides.reduce(within, ring);
}

const xAt = ({ low, high }, y) => low[0] + ((high[0] - low[0]) * (y - low[1])) / (high[1] - low[1]);

/** The y at which two neighbours among `edges` cross between `bottom` and `top`, if any do. */
function crossing(edges, bottom, top) {
  for (let i = 1; i < edges.length; i++) {
    const [below, above] = [bottom, top].map((y) => xAt(edges[i], y) - xAt(edges[i - 1], y));
    const y = bottom + ((top - bottom) * below) / (below - above);
    if (Math.min(below, above) < -TOUCHING && y > bottom + TOUCHING && y < top - TOUCHING) return y;
  }
  return null;
}

function* sidesInStrip(edges, bottom, top) {
  const middle = (bottom + top) / 2, ordered = [...edges].sort((a, b) => xAt(a, middle) - xAt(b, middle));
  const y = crossing(ordered, bottom, top);
  if (y !== null) {
    yield* sidesInStrip(edges, bottom, y);
    yield* sidesInStrip(edges, y, top);
    return;
  }
  const entered = new Set(); // the rings that hold the point reached, going right
  const isInside = () => {
    const rings = [...entered];
    const inHoles = rings.filter(({ isHole }) => isHole).map(({ polygon }) => polygon);
    return rings.some(({ polygon }) => !inHoles.includes(polygon));
  };
  for (const edge of ordered) {
    const wasInside = isInside();
    if (!entered.delete(edge.ring)) entered.add(edge.ring);
    if (isInside() === wasInside) continue;
    yield { bottom, top, xs: [xAt(edge, bottom), xAt(edge, top)], sign: wasInside ? -1 : 1 };
  }
}

/**
 * Cuts a shape into trapezoids, from the bottom up, and yields their left sides (`sign` 1) and right sides (-1).
 * None spans a y among `cuts`. Rings may run either way round and cross, and polygons may overlap.
 */
function* trapezoidSides(shape, cuts = []) {
  const upwards = (corners, ring) =>
    edgesOf(corners).map((ends) => ends.sort((a, b) => a[1] - b[1])).map(([low, high]) => ({ low, high, ring }));
  const edges = shape.flatMap((rings, polygon) =>
    rings.flatMap((corners, i) => upwards(corners, { polygon, isHole: i > 0 })));
  const waiting = edges.filter(({ low, high }) => low[1] < high[1]).sort((a, b) => b.low[1] - a.low[1]);
  const levels = Float64Array.from(new Set([...cuts, ...shape.flat(2).map(([, y]) => y)])).sort();
  let active = [];
  for (let i = 1; i < levels.length; i++) {
    while (waiting.at(-1)?.low[1] <= levels[i - 1]) active.push(waiting.pop());
    active = active.filter(({ high }) => high[1] > levels[i - 1]);
    yield* sidesInStrip(active, levels[i - 1], levels[i]);
  }
}

function planeArea(shape) {
  let area = 0;
  for (const { bottom, top, xs, sign } of trapezoidSides(shape)) area -= (sign * (top - bottom) * sum(xs)) / 2;
  return area;
}

/** Whether a line from the point to the left crosses the polygon's rings an odd number of times. */
function polygonHolds(rings, [x, y]) {
  const isCrossed = ([low, high]) => low[1] > y !== high[1] > y && xAt({ low, high }, y) < x;
  return rings.flatMap(edgesOf).filter(isCrossed).length % 2 === 1;
}
