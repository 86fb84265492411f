// How much of each of a grid's cells lies inside a shape, as in geo/shapes.py.

/** The mean share of the cell from `column` to `column + 1` that lies to the right of a side from `left` to `right`. */
function shareToTheRight(column, left, right) {
  if (right - left < 1e-6) return clamp(column + 1 - (left + right) / 2, 0, 1);
  const integral = (reach) => (reach < 1 ? Math.max(reach, 0) ** 2 / 2 : reach - 0.5);
  return (integral(column + 1 - left) - integral(column + 1 - right)) / (right - left);
}

/** The { start, length } of the cells along an axis that reach between the least and the greatest of `values`. */
function cellsSpanned(values, count) {
  const [low, high] = finiteRange(values), start = clamp(Math.floor(low), 0, count);
  return { start, length: Math.max(clamp(Math.ceil(high), 0, count) - start, 0) };
}

/** Adds a trapezoid's side to a row of cells, each of which holds how much more it has than the one to its left. */
function addSide(steps, xs, weight) {
  const left = Math.min(...xs), right = Math.max(...xs), last = clamp(Math.floor(right) + 1, 0, steps.length - 1);
  let before = 0;
  for (let column = Math.max(Math.floor(left), 0); column <= last; column++) {
    const share = shareToTheRight(column, left, right);
    steps[column] += weight * (share - before);
    before = share;
  }
}

/** `shape` counts in cells. Gives the `rows` and `columns` around it, and for each of those cells the `km2` inside. */
function cellsInside(grid, shape) {
  const corners = shape.flat(2);
  const columns = cellsSpanned(corners.map(([x]) => x), grid.columns);
  const rows = cellsSpanned(corners.map(([, y]) => y), grid.rows);
  const km2 = new Float64Array(rows.length * columns.length);
  const rowOf = (i) => km2.subarray(i * columns.length, (i + 1) * columns.length);
  const cuts = Array.from({ length: rows.length + 1 }, (_, i) => rows.start + i);
  for (const { bottom, top, xs, sign } of km2.length ? trapezoidSides(shape, cuts) : []) {
    const row = Math.floor(bottom) - rows.start;
    if (row < 0 || row >= rows.length) continue;
    addSide(rowOf(row), xs.map((x) => x - columns.start), sign * (top - bottom) * grid.narrowing((bottom + top) / 2));
  }
  for (let i = 0; i < rows.length; i++) {
    const cells = rowOf(i);
    let share = 0;
    cells.forEach((step, j) => {
      share += step;
      cells[j] = share * grid.cellKm2({ row: rows.start + i, column: columns.start + j });
    });
  }
  const [, largest] = finiteRange(km2);
  return { rows, columns, km2: km2.map((piece) => (piece > Math.max(SLIVER * largest, 1e-9) ? piece : 0)) };
}
