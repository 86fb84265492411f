// Draws the map. [x, y] counts cells from the south-west corner, and a pixel is [left, top] on the canvas.

const INK = "#1b2733", GRID_LINE = "#80808040";

class MapView {
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  setGrid(grid, backdrop) {
    Object.assign(this, { grid, backdrop, values: null, cursor: null, marks: [], outlines: [] });
    this.look(1);
  }

  /** Without values the map is blank, so that none is left standing under another's name. `land` cells are left out. */
  show(values, scale, land) {
    Object.assign(this, { values, isSeaOnly: Boolean(land) });
    if (values) {
      const { rows, columns } = this.grid, pixels = new ImageData(columns, rows);
      values.forEach((value, i) => {
        const top = rows - 1 - Math.floor(i / columns), left = i % columns;
        if (land?.[i] !== 1) pixels.data.set(scale.rgba(value), 4 * (top * columns + left));
      });
      this.image = html("canvas", { width: columns, height: rows });
      this.image.getContext("2d").putImageData(pixels, 0, 0);
    }
    this.draw();
  }

  /** A mark is { at, colour } and maybe a `letter` or `isCorner`. An outline is { rings, isChosen }. */
  mark({ marks = [], outlines = [] }) {
    this.marks = marks;
    this.outlines = outlines.map(({ rings, isChosen }) => ({ path: pathOf(rings, { closed: true }), isChosen }));
  }

  /** A test of whether any part of the cell at a position among the values is in view. */
  isInView() {
    const [left, bottom] = this.fromPixel([0, this.height]), [right, top] = this.fromPixel([this.width, 0]);
    return (i) => {
      const row = Math.floor(i / this.grid.columns), column = i % this.grid.columns;
      return column + 1 > left && column < right && row + 1 > bottom && row < top;
    };
  }

  valueAt({ row, column }) { return this.values[row * this.grid.columns + column]; }

  /** Zoom 1 shows the whole grid; (x, y) comes in the middle. */
  look(zoom, x, y) {
    const { rows, columns } = this.grid;
    this.zoom = clamp(zoom || 1, 1, Math.max(rows, columns, 4) / 4);
    const within = (at, count) => {
      const halfView = count / this.zoom / 2;
      return Number.isFinite(at) ? clamp(at, halfView, count - halfView) : count / 2;
    };
    [this.x, this.y] = [within(x, columns), within(y, rows)];
    this.canvas.style.touchAction = this.zoom > 1 ? "none" : "pan-y"; // a finger scrolls the page past a whole map
    this.draw();
  }

  /** What lies under `pixel` stays there. */
  zoomBy(factor, pixel = [this.width / 2, this.height / 2]) {
    const [x, y] = this.fromPixel(pixel), before = this.zoom;
    this.look(before * factor, this.x, this.y); // learn how far the zoom may go
    this.look(this.zoom, x + ((this.x - x) * before) / this.zoom, y + ((this.y - y) * before) / this.zoom);
  }

  /** Moves a cell that is out of sight to the middle. */
  reveal(cell) {
    const [left, top] = this.toPixel(middleOf(cell));
    if (left < 0 || left > this.width || top < 0 || top > this.height) this.look(this.zoom, ...middleOf(cell));
  }

  toPixel([x, y]) {
    return [this.width / 2 + (x - this.x) * this.cellWidth, this.height / 2 - (y - this.y) * this.cellHeight];
  }

  fromPixel([left, top]) {
    return [this.x + (left - this.width / 2) / this.cellWidth, this.y - (top - this.height / 2) / this.cellHeight];
  }

  cellAt(pixel) {
    const [x, y] = this.fromPixel(pixel);
    return this.grid.cell(Math.floor(y), Math.floor(x));
  }

  draw() {
    const { canvas, grid } = this;
    if (!grid) return;
    ({ width: this.width, height: this.height } = canvas.getBoundingClientRect());
    this.cellHeight = this.zoom * Math.min(this.width / (grid.columns * grid.aspect), this.height / grid.rows);
    this.cellWidth = this.cellHeight * grid.aspect;
    [canvas.width, canvas.height] = [this.width, this.height].map((side) => Math.round(side * devicePixelRatio));
    if (!this.values || !this.cellHeight) return;

    const { pen } = this;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const font = `11px ${getComputedStyle(canvas).fontFamily}`;
    Object.assign(pen, { imageSmoothingEnabled: false, lineJoin: "round", font });
    this.#surface();
    if (grid.isLonLat) this.#graticule();
    this.#scaleBar();
    for (const outline of this.outlines) this.#outline(outline);
    for (const mark of this.marks) this.#marker(mark);
    if (this.cursor) this.#cursor();
  }

  /** From cells to pixels. */
  #placed(path) {
    const placed = new Path2D();
    placed.addPath(path, new DOMMatrix([this.cellWidth, 0, 0, -this.cellHeight, ...this.toPixel([0, 0])]));
    return placed;
  }

  #fill(path, fillStyle) { Object.assign(this.pen, { fillStyle }).fill(path, "evenodd"); }

  /** The values, on sea and land and under the coast and borders. */
  #surface() {
    const { pen, grid, backdrop } = this, land = this.#placed(backdrop.land);
    this.#fill(this.#placed(backdrop.known), SEA);
    this.#fill(land, LAND);
    const size = [grid.columns * this.cellWidth, grid.rows * this.cellHeight];
    pen.drawImage(this.image, ...this.toPixel([0, grid.rows]), ...size);
    pen.save();
    pen.clip(this.#placed(backdrop.atlas));
    this.#fill(land, this.isSeaOnly ? LAND : hatching(pen));
    const [colour, rim] = this.isSeaOnly ? ["#4a5560", "transparent"] : ["#fff", "#00000060"];
    this.#outlined(this.#placed(backdrop.coast), 1, colour, rim);
    pen.restore();
    pen.setLineDash([5, 3]);
    this.#outlined(this.#placed(backdrop.borders), 1, colour, rim);
    pen.setLineDash([]);
  }

  #outline({ path, isChosen }) {
    const placed = this.#placed(path);
    if (isChosen) this.#fill(placed, "#ffffff30");
    this.#outlined(placed, isChosen ? 2 : 1.2, isChosen ? ORANGE : INK, "#fff");
  }

  #marker({ at, colour, letter, isCorner }) {
    const [left, top] = this.toPixel(at), path = new Path2D();
    path.arc(left, top, isCorner ? 3 : letter ? 9 : 7, 0, 2 * Math.PI);
    this.#outlined(path, 2.5, colour, "#fff");
    if (letter || isCorner) this.#fill(path, colour);
    if (letter) Object.assign(this.pen, { fillStyle: "#fff", textAlign: "center" }).fillText(letter, left, top + 4);
  }

  #cursor() {
    const path = new Path2D(), [left, top] = this.toPixel(middleOf(this.cursor));
    const width = Math.max(this.cellWidth, 8), height = Math.max(this.cellHeight, 8);
    path.rect(left - width / 2, top - height / 2, width, height);
    this.#outlined(path, 1.5);
  }

  /** With a rim of another colour, so that it shows on both ends of any palette. */
  #outlined(path, width, colour = INK, rim = "#ffffff90") {
    Object.assign(this.pen, { strokeStyle: rim, lineWidth: 2.4 * width }).stroke(path);
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width }).stroke(path);
  }

  #rectangle(colour, left, top, width, height) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(left, top, width, height);
  }

  /** On a light patch; `textAlign` is "left" or "center". */
  #text(text, left, top, textAlign) {
    const width = this.pen.measureText(text).width + 6;
    this.#rectangle("#ffffffd0", left - (textAlign === "left" ? 3 : width / 2), top - 11, width, 15);
    Object.assign(this.pen, { fillStyle: INK, textAlign }).fillText(text, left, top);
  }

  #graticule() {
    const { west, south, dx, dy } = this.grid, { width, height } = this;
    const [x0, y0] = this.fromPixel([0, height]), [x1, y1] = this.fromPixel([width, 0]);
    for (const longitude of ticks(west + x0 * dx, west + x1 * dx, Math.max(width / 80, 1))) {
      const [left] = this.toPixel([(longitude - west) / dx, 0]);
      this.#rectangle(GRID_LINE, left, 0, 1, height);
      if (left > 40 && left < width - 20) this.#text(easting(longitude), left, height - 6, "center");
    }
    const lowest = Math.max(south + y0 * dy, -90), highest = Math.min(south + y1 * dy, 90);
    for (const latitude of ticks(lowest, highest, Math.max(height / 70, 1))) {
      const [, top] = this.toPixel([0, (latitude - south) / dy]);
      this.#rectangle(GRID_LINE, 0, top, width, 1);
      if (top > 10 && top < height - 24) this.#text(northing(latitude), 5, top + 4, "left");
    }
  }

  #scaleBar() {
    const kmPerPixel = this.grid.cellKm / this.cellHeight, length = roundStep(45 * kmPerPixel);
    const right = this.width - 14, left = right - length / kmPerPixel, top = this.height - 28;
    this.#outlined(new Path2D(`M${left},${top - 4} v4 H${right} v-4`), 1.5, INK, "#fff");
    this.#text(`${plain(length)} km`, (left + right) / 2, top - 8, "center");
  }
}
