// Where cells are. Rows run from south to north, and [x, y] counts cells from the south-west corner.

const MOST_CELLS = 16e6, LONGEST_SIDE = 16384; // what a browser's canvas holds

const middleOf = ({ row, column }) => [column + 0.5, row + 0.5];

const isOnEdge = (cells) => Math.abs(cells - Math.round(cells)) < PROJECTION_ERROR;

/** GDAL's inverse geotransform along one axis. (coordinate - origin) / step would round otherwise on many edges. */
const gdalPixels = (coordinate, origin, step) => -origin / step + (1 / step) * coordinate;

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
    this.canPlaceShapes = this.isLonLat || (this.rows > 1 && this.columns > 1);
    this.projection = new Projection(this);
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

  /** The cell that holds a point, or null outside the grid. The rule is that of `cells_at` in published/selection.py. */
  find(point) {
    if (!(Math.abs(point.latitude) <= 90)) return null;
    if (this.isLonLat) return this.#cellAsInGdal(this.#onThisSide(point.longitude), point.latitude);
    if (!this.canPlaceShapes) return this.#nearestInStrip(point);
    const [x, y] = this.toCell(point).map((cells) => (isOnEdge(cells) ? Math.round(cells) : cells));
    return this.#cellAsInGdal(this.west + x * this.dx, this.south + y * this.dy);
  }

  /** There, the last bits of PROJ's result choose the cell, and the page cannot know them. */
  isOnProjectedEdge(point) { return !this.isLonLat && this.canPlaceShapes && this.toCell(point).some(isOnEdge); }

  fromCrs([x, y]) { return [(x - this.west) / this.dx, (y - this.south) / this.dy]; }

  /** The [x, y] of a point. */
  toCell(point) {
    if (!this.isLonLat) return this.projection.toCell(point);
    return this.fromCrs([this.#onThisSide(point.longitude), point.latitude]);
  }

  /** The [x, y] of a line of [longitude, latitude] that lies close together, on the grid's side of 180 degrees. */
  toCells(line) {
    if (this.isLonLat) return line.map((point) => this.fromCrs(point));
    const found = [];
    for (const [longitude, latitude] of line) {
      const at = this.projection.toCell({ latitude, longitude }, found.at(-1));
      if (at.every(Number.isFinite)) found.push(at);
    }
    return found;
  }

  /** The point at [x, y]; beyond a projected grid, the nearest on its edge. */
  toPoint([x, y]) {
    if (!this.isLonLat) return this.projection.toPoint([clamp(x, 0, this.columns), clamp(y, 0, this.rows)]);
    return { latitude: clamp(this.south + y * this.dy, -90, 90), longitude: this.west + x * this.dx };
  }

  /** An area in cells is one in km² times `narrowing` at its y, as meridians close in, times `cellKm2`. */
  narrowing(y) {
    if (!this.isLonLat) return 1;
    const { latitude } = this.toPoint([0, y]);
    return (Math.cos(latitude * RADIANS) * areaScale(latitude)) / areaScale(0);
  }

  cellKm2(cell) {
    return this.isLonLat ? areaScale(0) * this.dx * this.dy * RADIANS ** 2 : this.projection.cellKm2(cell);
  }

  /** The same meridian, on the grid's side of 180 degrees. */
  #onThisSide(longitude) {
    const across = gdalPixels(longitude, this.west, this.dx), middle = this.west + (this.columns * this.dx) / 2;
    if (across >= 0 && across < this.columns) return longitude;
    return longitude - 360 * Math.floor((longitude - middle + 180) / 360);
  }

  /** x and y are in the grid's CRS. A COG counts from the north-west corner. */
  #cellAsInGdal(x, y) {
    const { rows, columns } = this, north = this.south + rows * this.dy;
    const index = (pixels, count) =>
      (pixels >= -OUTER_EDGE && pixels <= count + OUTER_EDGE ? clamp(Math.floor(pixels), 0, count - 1) : NaN);
    const down = index(gdalPixels(y, north, -this.dy), rows);
    return this.cell(rows - 1 - down, index(gdalPixels(x, this.west, this.dx), columns));
  }

  /** The centres of a single row or column do not tell how it is projected. */
  #nearestInStrip(point) {
    const cells = Array.from(this.latitudes, (_, i) => this.cell(Math.floor(i / this.columns), i % this.columns));
    const nearest = leastBy(cells, (cell) => kilometres(point, this.centre(cell)));
    const halfDiagonal = (this.cellKm * Math.hypot(1, this.aspect)) / 2;
    return kilometres(point, this.centre(nearest)) <= halfDiagonal ? nearest : null;
  }
}
