// The values of one cell at the chosen height. Any layer may be absent, and any value NaN.

class Place {
  constructor(selection, cell) {
    const { atlas, picks } = selection;
    Object.assign(this, { selection, atlas, cell, picks, coordinates: atlas.coordinates });
    this.centre = atlas.grid.centre(cell);
    this.height = atlas.coordinates.height[picks.height];
  }

  /** All along any dimension but the height that `picks` leaves free; null without that layer. */
  read(layer, picks = {}) { return this.atlas.at(layer, this.cell, { height: this.picks.height, ...picks }); }

  /** What the layer's map shows here. */
  async value(layer) { return (await this.read(layer, this.picks))?.[0] ?? NaN; }

  withLimits(layer, picks) {
    return Promise.all([layer, `${layer}_lower`, `${layer}_upper`].map((name) => this.read(name, picks)));
  }

  /** The mean wind speed at every height. */
  profile() { return this.atlas.at("mean_wind_speed", this.cell, {}); }

  /** The share of the time as [sector][bin]; null without directions. */
  async rose() {
    const shares = await this.read("wind_rose"), { sector: sectors, speed_bin: bins } = this.coordinates;
    if (!shares?.some((share) => share > 0)) return null;
    return sectors.map((_, sector) => shares.slice(sector * bins.length, (sector + 1) * bins.length));
  }

  async series(name) { return (await this.atlas.series()).read(name, this.picks.height, this.cell); }
}
