// Where cells are. Rows run from south to north. No projection is computed: the store has each cell's position.

const RADIANS = Math.PI / 180, EARTH_KM = 6371.0088;
const MOST_CELLS = 16e6, LONGEST_SIDE = 16384; // what a browser's canvas holds

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const minus = (a, b) => a.map((value, i) => value - b[i]);

function unitVector({ latitude, longitude }) {
  const ring = Math.cos(latitude * RADIANS);
  return [ring * Math.cos(longitude * RADIANS), ring * Math.sin(longitude * RADIANS), Math.sin(latitude * RADIANS)];
}

/** Along the great circle. */
function kilometres(a, b) {
  const chord = Math.hypot(...minus(unitVector(a), unitVector(b)));
  return 2 * EARTH_KM * Math.asin(Math.min(chord / 2, 1));
}

class Grid {
  static async open(store, dimensions) {
    const grid = new Grid(store, dimensions);
    if (grid.rows * grid.columns > MOST_CELLS || Math.max(grid.rows, grid.columns) > LONGEST_SIDE) {
      const size = `${grid.columns} x ${grid.rows}`;
      throw new Error(`${size} cells are more than the viewer can draw. Open the COGs in a GIS.`);
    }
    [grid.latitudes, grid.longitudes] = await Promise.all([store.read("latitude"), store.read("longitude")]);
    return grid;
  }

  constructor(store, dimensions) {
    this.dimensions = dimensions;
    [this.rows, this.columns] = dimensions.map((name) => store.arrays[name].shape[0]);
    const geoTransform = store.arrays.spatial_ref.attributes.GeoTransform.split(" ").map(Number);
    [this.west, this.dx, , this.south, , this.dy] = geoTransform;
    this.isLonLat = dimensions[0] === "latitude";
    const { units } = store.arrays[dimensions[0]].attributes, inDegrees = units.startsWith("degree");
    const middle = this.south + (this.rows * this.dy) / 2;
    // A cell's width over its height on the ground, in the middle of the map.
    this.aspect = (this.dx / this.dy) * (inDegrees ? Math.cos(middle * RADIANS) : 1);
    this.nominalKm = this.dy * (inDegrees ? EARTH_KM * RADIANS : (parseFloat(units) || 1) / 1000);
  }

  /** A cell's height on the ground, in the middle of the map, where a projection's metres may be far from true. */
  get cellKm() {
    if (this.rows < 2) return this.nominalKm;
    const row = Math.floor(this.rows / 2), column = Math.floor(this.columns / 2);
    return kilometres(this.centre({ row, column }), this.centre({ row: row - 1, column }));
  }

  cell(row, column) {
    return row >= 0 && row < this.rows && column >= 0 && column < this.columns ? { row, column } : null;
  }

  picks({ row, column }) {
    return { [this.dimensions[0]]: row, [this.dimensions[1]]: column };
  }

  centre({ row, column }) {
    if (this.isLonLat) return { latitude: this.latitudes[row], longitude: this.longitudes[column] };
    const index = row * this.columns + column;
    return { latitude: this.latitudes[index], longitude: this.longitudes[index] };
  }

  /** The cell that holds a point, or null outside the grid. */
  find(point) {
    if (!(Math.abs(point.latitude) <= 90)) return null;
    if (!this.isLonLat) return this.#findProjected(point);
    const hair = 1e-9; // the outer edges count as inside
    const along = (degrees, step, count) => {
      const beyond = degrees - count * step, isOnFarEdge = beyond >= 0 && beyond <= 2 * hair;
      return Math.floor(degrees / step) - (isOnFarEdge ? 1 : 0);
    };
    const north = point.latitude - this.south + hair;
    const east = (((point.longitude - this.west + hair) % 360) + 360) % 360;
    return this.cell(along(north, this.dy, this.rows), along(east, this.dx, this.columns));
  }

  #centreVector(row, column) { return unitVector(this.centre({ row, column })); }

  #nearestCentre(target) {
    let nearest, best = -Infinity;
    for (let row = 0; row < this.rows; row++) {
      for (let column = 0; column < this.columns; column++) {
        const closeness = dot(this.#centreVector(row, column), target);
        if (closeness > best) [best, nearest] = [closeness, { row, column }];
      }
    }
    return nearest;
  }

  #findProjected(point) {
    const target = unitVector(point), nearest = this.#nearestCentre(target), { row, column } = nearest;
    if (this.rows < 2 || this.columns < 2) {
      const halfDiagonal = (this.cellKm * Math.hypot(1, this.aspect)) / 2;
      return kilometres(point, this.centre(nearest)) <= halfDiagonal ? nearest : null;
    }
    // Solves offset = rows * up + columns * right by least squares, since the two need not be at right angles.
    const offset = minus(target, this.#centreVector(row, column));
    const below = Math.max(row - 1, 0), left = Math.max(column - 1, 0);
    const up = minus(this.#centreVector(below + 1, column), this.#centreVector(below, column));
    const right = minus(this.#centreVector(row, left + 1), this.#centreVector(row, left));
    if (dot(offset, offset) > dot(up, up) + dot(right, right)) return null;
    const determinant = dot(up, up) * dot(right, right) - dot(up, right) ** 2;
    const rows = (dot(offset, up) * dot(right, right) - dot(offset, right) * dot(up, right)) / determinant;
    const columns = (dot(offset, right) * dot(up, up) - dot(offset, up) * dot(up, right)) / determinant;
    return this.cell(row + Math.round(rows), column + Math.round(columns));
  }
}
