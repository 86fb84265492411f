// Draws the map. [x, y] counts cells from the south-west corner, and a pixel is [left, top] on the canvas.

const NO_DATA = "#c5cad0", INK = "#1b2733", GRID_LINE = "#80808040";

class MapView {
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  setAtlas({ grid, coast }) {
    Object.assign(this, { grid, values: null, cursor: null, marked: null });
    const inCells = ([x, y]) => [(x - grid.west) / grid.dx, (y - grid.south) / grid.dy];
    this.coast = coast.lines.map((line) => line.map(inCells));
    this.look(1);
  }

  /** Without values the map is blank, so that none is left standing under another's name. */
  show(values, scale) {
    this.values = values;
    if (values) {
      const { rows, columns } = this.grid, pixels = new ImageData(columns, rows);
      values.forEach((value, i) => {
        const top = rows - 1 - Math.floor(i / columns), left = i % columns;
        if (Number.isFinite(value)) pixels.data.set(scale.rgba(value), 4 * (top * columns + left));
      });
      this.image = html("canvas", { width: columns, height: rows });
      this.image.getContext("2d").putImageData(pixels, 0, 0);
    }
    this.draw();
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
    Object.assign(pen, { imageSmoothingEnabled: false, lineJoin: "round", font: "11px system-ui, sans-serif" });
    const box = [...this.toPixel([0, grid.rows]), grid.columns * this.cellWidth, grid.rows * this.cellHeight];
    this.#rectangle(NO_DATA, ...box);
    pen.drawImage(this.image, ...box);

    this.#outlined(this.#path(this.coast), 1.1, "#000", "#ffffff60");
    if (grid.isLonLat) this.#graticule();
    this.#scaleBar();
    if (this.cursor) {
      const path = new Path2D(), [left, top] = this.toPixel(middleOf(this.cursor));
      const width = Math.max(this.cellWidth, 8), height = Math.max(this.cellHeight, 8);
      path.rect(left - width / 2, top - height / 2, width, height);
      this.#outlined(path, 1.5);
    }
    if (this.marked) {
      const path = new Path2D();
      path.arc(...this.toPixel(middleOf(this.marked)), 7, 0, 2 * Math.PI);
      this.#outlined(path, 2.5, "#d0200a", "#fff");
    }
  }

  #path(lines) {
    const path = new Path2D();
    for (const line of lines) {
      const pixels = line.map((point) => this.toPixel(point));
      pixels.forEach((pixel, i) => (i === 0 ? path.moveTo(...pixel) : path.lineTo(...pixel)));
    }
    return path;
  }

  /** Dark on a light rim, which shows on both ends of any palette. */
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
