// A named shape in longitude and latitude, laid over an atlas. Its edges are straight in those, as GeoJSON's are.

const AREA_STEP = 0.02; // in degrees: edges this short keep their course in an equal-area projection

const mapRings = (shape, change) => shape.map((rings) => rings.map(change));

/** With longitudes that run on past 180, and closed over a pole that it goes round, as in geo/features.py. */
function unwrappedRing(ring) {
  const steps = edgesOf(ring).map(([from, to]) => to[0] - from[0]);
  const jumps = steps.filter((step) => Math.abs(step) > ANTIMERIDIAN_JUMP);
  if (!jumps.length) return ring;
  let turns = 0;
  const unwrapped = [...ring, ring[0]].map(([longitude, latitude], i) => {
    if (Math.abs(steps[i - 1]) > ANTIMERIDIAN_JUMP) turns -= Math.sign(steps[i - 1]);
    return [longitude + 360 * turns, latitude];
  });
  const [west, east] = finiteRange(unwrapped.map(([longitude]) => longitude)), goesRound = turns !== 0;
  const spansTheMap = jumps.every((step) => Math.abs(step) === 360);
  if (spansTheMap && (goesRound || west === east)) return ring; // such as a box from -180 to 180
  const pole = 90 * Math.sign(sum(ring.map(([, latitude]) => latitude)));
  return goesRound ? [...unwrapped, [unwrapped.at(-1)[0], pole], [ring[0][0], pole]] : unwrapped;
}

/** With its holes on the same side of 180 degrees as its outline. */
function unwrappedPolygon(rings) {
  const unwrapped = rings.map(unwrappedRing), middle = sum(finiteRange(unwrapped[0].map(([x]) => x))) / 2;
  return unwrapped.map((ring, i) => {
    const shift = i === 0 ? 0 : 360 * Math.round((middle - ring[0][0]) / 360);
    return ring.map(([x, y]) => [x + shift, y]);
  });
}

class Area {
  constructor(atlas, name, shape) {
    Object.assign(this, { atlas, name });
    const unwrapped = shape.map(unwrappedPolygon);
    this.km2 = planeArea(mapRings(unwrapped, (ring) => finelyDivided(ring, AREA_STEP).map(equalArea)));
    this.outline = this.#inCells(unwrapped);
    this.overlap = cellsInside(atlas.grid, this.outline);
  }

  /** What lies near the atlas, on either side of 180 degrees. */
  #inCells(shape) {
    const { grid } = this.atlas, [west, south, east, north] = this.atlas.extent;
    const margin = Math.min(Math.max(east - west, north - south) / 2, 10);
    const step = Math.min(grid.cellKm / (EARTH_KM * RADIANS) / 4, 2 * AREA_STEP); // in degrees
    const box = [west - margin, south - margin, east + margin, north + margin];
    const turned = (turn) => mapRings(shape, (ring) => clippedRing(ring.map(([x, y]) => [x + turn, y]), box));
    const near = [-360, 0, 360].flatMap(turned);
    return mapRings(near, (ring) => grid.toCells(finelyDivided(ring, step))).filter(([outer]) => outer.length > 0);
  }

  /** { mean, min, max, covered } of one map. Cells count by the area of them that lies inside. */
  async statistics(layer, picks) {
    const { rows, columns, km2 } = this.overlap, { store, grid } = this.atlas;
    const around = grid.picks({ row: rows, column: columns });
    const values = km2.length ? await store.read(layer, { ...picks, ...around }) : [];
    const counted = values.map((value, i) => (km2[i] > 0 ? value : NaN));
    const weights = km2.map((piece, i) => (Number.isFinite(counted[i]) ? piece : 0)), withValues = sum(weights);
    const total = sum(weights.map((piece, i) => (piece > 0 ? piece * counted[i] : 0)));
    const [min, max] = withValues > 0 ? finiteRange(counted) : [NaN, NaN];
    return { mean: total / withValues, min, max, covered: Math.min(withValues / this.km2, 1) };
  }
}
