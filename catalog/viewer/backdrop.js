// Sea, land, coast and borders, from the atlas's coastline.json.

const SEA = "#dbe8f1", LAND = "#efebe0";

/** Of lines of [x, y]. */
function pathOf(lines, { closed = false } = {}) {
  const path = new Path2D();
  for (const line of lines) {
    line.forEach((point, i) => (i === 0 ? path.moveTo(...point) : path.lineTo(...point)));
    if (closed) path.closePath();
  }
  return path;
}

/** A rectangle for each run of land along a row, for an atlas whose coastline.json has no land. */
function ringsOfCells(grid, isLand) {
  const rings = [];
  for (let row = 0; row < grid.rows; row++) {
    const onLand = (column) => column < grid.columns && isLand[row * grid.columns + column] === 1;
    for (let column = 0; column < grid.columns; column++) {
      const first = column;
      while (onLand(column)) column++;
      if (column > first) rings.push([[first, row], [column, row], [column, row + 1], [first, row + 1]]);
    }
  }
  return rings;
}

/** Thin lines leave the colours between them true to the legend. */
function hatching(pen) {
  const side = Math.round(7 * devicePixelRatio), tile = html("canvas", { width: side, height: side });
  const lines = pathOf([-side, 0, side].map((shift) => [[shift, side], [side + shift, 0]]));
  Object.assign(tile.getContext("2d"), { strokeStyle: "#ffffff40", lineWidth: devicePixelRatio }).stroke(lines);
  const pattern = pen.createPattern(tile, "repeat");
  pattern.setTransform(new DOMMatrix().scale(1 / devicePixelRatio));
  return pattern;
}

/** Paths that count in cells. `known` is where land is told from sea. */
async function backdropOf(atlas) {
  const { grid, coast } = atlas, { rows, columns } = grid;
  const inCells = (lines = []) => lines.map((line) => line.map((point) => grid.fromCrs(point)));
  const whole = [[[0, 0], [columns, 0], [columns, rows], [0, rows]]];
  const land = coast.land ? inCells(coast.land) : ringsOfCells(grid, (await atlas.landCells()) ?? []);
  return {
    atlas: pathOf(whole, { closed: true }),
    known: pathOf(coast.land ? inCells([coast.surroundings]) : whole),
    land: pathOf(land),
    hasLand: land.length > 0,
    coast: pathOf(inCells(coast.lines)),
    borders: pathOf(inCells(coast.borders)),
  };
}
