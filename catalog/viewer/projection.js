// A projected grid's place on the globe. The page knows no map projection: it interpolates the cells' stored centres.

const PROJECTION_ERROR = 1e-7; // of a cell, at most, for cells of up to 50 km

/** [index, weight] of Lagrange's cubic through the four centres nearest to `at`, along an axis of `count` cells. */
function cubicWeights(at, count) {
  const length = Math.min(count, 4), first = clamp(Math.floor(at - 1.5), 0, count - length);
  const indices = Array.from({ length }, (_, i) => first + i);
  const weight = (index) =>
    product(indices.filter((other) => other !== index).map((other) => (at - 0.5 - other) / (index - other)));
  return indices.map((index) => [index, weight(index)]);
}

/** The [a, b] for which a * right + b * up comes nearest to `offset`. The two need not be at right angles. */
function inTermsOf(offset, right, up) {
  const determinant = dot(up, up) * dot(right, right) - dot(up, right) ** 2;
  return [
    (dot(offset, right) * dot(up, up) - dot(offset, up) * dot(up, right)) / determinant,
    (dot(offset, up) * dot(right, right) - dot(offset, right) * dot(up, right)) / determinant,
  ];
}

class Projection {
  /** The grid needs two rows and two columns. */
  constructor(grid) { this.grid = grid; }

  #vector([x, y]) {
    const { grid } = this, total = [0, 0, 0];
    for (const [row, rowWeight] of cubicWeights(y, grid.rows)) {
      for (const [column, columnWeight] of cubicWeights(x, grid.columns)) {
        const centre = unitVector(grid.centre({ row, column }));
        for (const axis of [0, 1, 2]) total[axis] += rowWeight * columnWeight * centre[axis];
      }
    }
    return total;
  }

  toPoint(at) {
    const [x, y, z] = this.#vector(at);
    return { latitude: Math.atan2(z, Math.hypot(x, y)) / RADIANS, longitude: Math.atan2(y, x) / RADIANS };
  }

  /** That of the parallelogram between the centres on either side. */
  cellKm2({ row, column }) {
    const { grid } = this, vector = (cell) => unitVector(grid.centre(cell));
    const stepAlong = (at, count, cellAt) => {
      const before = Math.max(at - 1, 0), after = Math.min(at + 1, count - 1);
      return minus(vector(cellAt(after)), vector(cellAt(before))).map((part) => part / (after - before));
    };
    const up = stepAlong(row, grid.rows, (at) => ({ row: at, column }));
    const right = stepAlong(column, grid.columns, (at) => ({ row, column: at }));
    const onUnitSphere = Math.sqrt(dot(up, up) * dot(right, right) - dot(up, right) ** 2);
    return areaScale(grid.centre({ row, column }).latitude) * onUnitSphere;
  }

  #roughly(point) {
    const spread = (count) => Array.from({ length: 9 }, (_, i) => Math.round((i * (count - 1)) / 8));
    const cells = spread(this.grid.rows).flatMap((row) => spread(this.grid.columns).map((column) => ({ row, column })));
    return middleOf(leastBy(cells, (cell) => kilometres(point, this.grid.centre(cell))));
  }

  /** By Newton's method from `start`. Beyond the grid it goes on straight from the edge, which is only rough. */
  toCell(point, start = this.#roughly(point)) {
    const target = unitVector(point), nudge = 1e-3;
    let found = start, here;
    for (let turn = 0; turn < 12; turn++) {
      const before = found, x = clamp(found[0], 0, this.grid.columns), y = clamp(found[1], 0, this.grid.rows);
      here = this.#vector([x, y]);
      const right = minus(this.#vector([x + nudge, y]), here), up = minus(this.#vector([x, y + nudge]), here);
      const [across, along] = inTermsOf(minus(target, here), right, up);
      found = [x + across * nudge, y + along * nudge];
      if (Math.hypot(...minus(found, before)) < PROJECTION_ERROR) break;
    }
    return dot(target, here) > 0 ? found : [NaN, NaN]; // the far side of the globe has a solution too
  }
}
