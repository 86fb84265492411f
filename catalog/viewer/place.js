// What is shown of one cell. Any layer may be absent, and any value NaN.

const KEY_FIGURES = {
  mean_wind_speed: "Mean wind speed",
  power_density: "Power density",
  weibull_scale: "Weibull A",
  weibull_shape: "Weibull k",
  shear_exponent: "Shear exponent",
  air_density: "Air density",
  distance_to_coast: "Distance to coast",
  calibration_uncertainty: "Calibration uncertainty",
};
const hasValue = (values) => values?.some(Number.isFinite);

class Place {
  constructor(atlas, cell, picks) {
    Object.assign(this, { atlas, cell, picks, coordinates: atlas.coordinates });
  }

  /** At the chosen height, and all along any other dimension. */
  read(layer, picks = {}) { return this.atlas.at(layer, this.cell, { height: this.picks.height, ...picks }); }

  withLimits(layer, picks) {
    return Promise.all([layer, `${layer}_lower`, `${layer}_upper`].map((name) => this.read(name, picks)));
  }

  async panel(mappedLayer) {
    const [figures, design, ...cards] = await Promise.all([
      this.figures(mappedLayer), designWind(this), this.distribution(), this.profile(), this.monthly(), this.annual(),
      this.returnValues("return_value", "annual_max_wind_speed"), this.returnValues("gust_return_value", "max_gust"),
      this.energy(), this.waves(),
    ]);
    const heading = `${position(this.atlas.grid.centre(this.cell))}, at ${this.atlas.label("height", this.picks.height)}`;
    return [html("h2", {}, heading), figures, designWindCard(design), html("div", { class: "cards" }, cards)];
  }

  async figures(mappedLayer) {
    const { atlas, picks } = this, titles = { ...KEY_FIGURES };
    titles[mappedLayer] ??= atlas.title(mappedLayer, picks);
    const entries = Object.entries(titles).filter(([layer]) => atlas.has(layer)).map(async ([layer, title]) => {
      const [[value], lower, upper] = await this.withLimits(layer, picks);
      const limits = limitsText(lower, upper, 0);
      return html("div", {}, html("dt", {}, title), html("dd", { "data-layer": layer, "data-value": value },
        quantity(value, atlas.attributes(layer)), limits && html("small", {}, `95 %: ${limits}`)));
    });
    return html("dl", { class: "figures" }, await Promise.all(entries));
  }

  async distribution() {
    const layers = ["wind_rose", "weibull_scale", "weibull_shape"];
    const [rose, scale, shape] = await Promise.all(layers.map((layer) => this.read(layer)));
    const A = scale?.[0] ?? NaN, k = shape?.[0] ?? NaN, { sector: sectors, speed_bin: edges } = this.coordinates;
    if (!rose?.some((share) => share > 0)) return Number.isFinite(A + k) && histogramChart(null, A, k);
    const shares = sectors.map((_, sector) => edges.map((_, bin) => 100 * rose[sector * edges.length + bin]));
    const allSectors = edges.map((_, bin) => sum(shares.map((sector) => sector[bin])));
    return [roseChart(shares, sectors, edges), histogramChart(allSectors, A, k)];
  }

  async profile() {
    const speeds = await this.atlas.at("mean_wind_speed", this.cell, {});
    return hasValue(speeds) && speeds.length > 1 && profileChart(this.atlas, speeds, this.picks.height);
  }

  async monthly() {
    const [means, lower, upper] = await this.withLimits("monthly_mean_wind_speed");
    return hasValue(means) && monthlyChart(means, lower, upper);
  }

  async annual() {
    const means = await this.read("annual_mean_wind_speed");
    const window = this.atlas.has("running_mean_min") ? this.atlas.attributes("running_mean_min").running_years : NaN;
    return hasValue(means) && annualChart(this.coordinates.year, means, window);
  }

  async returnValues(layer, maximaLayer) {
    const [[values, lower, upper], maxima] = await Promise.all([this.withLimits(layer), this.read(maximaLayer)]);
    if (!hasValue(values)) return null;
    const rows = this.coordinates.return_period.map((years, i) =>
      [label("return_period", years), number(values[i]), limitsText(lower, upper, i)]);
    if (hasValue(maxima)) rows.push(["Highest seen", number(finiteRange(maxima)[1]), ""]);
    const { long_name: title, units, time_step: step } = this.atlas.attributes(layer);
    return html("div", { id: layer },
      table(title, ["Return period", unitText(units), hasValue(lower) ? "95 % limits" : ""], rows),
      html("p", { class: "note" }, layer === "return_value"
        ? `Of a record with a step of ${step}: not a design wind, and not a gust.`
        : "At the source's own height (10 m in ERA5), whatever height is chosen here. Not calibrated."));
  }

  /** One column of a table, or null if the layer has no values here. */
  async column(layer, picks = {}) {
    const values = await this.read(layer, picks);
    if (!hasValue(values)) return null;
    const attributes = this.atlas.attributes(layer), isShare = attributes.units === "1";
    const details = Object.entries(picks).map(([name, at]) => label(name, this.coordinates[name][at]));
    if (attributes.running_years) details.push(`mean of ${attributes.running_years} years`);
    const text = (value) => (isShare ? quantity(100 * value, { units: "percent" }) : quantity(value, attributes));
    return { head: [attributes.long_name, ...details].join(", "), cells: values.map(text) };
  }

  /** A table with a row for each value of `dimension`. */
  async comparison(id, caption, dimension, pendingColumns) {
    const columns = (await Promise.all(pendingColumns)).filter(Boolean);
    if (!columns.length) return null;
    const heads = [capitalised(dimension), ...columns.map(({ head }) => head)];
    const row = (value, i) => [label(dimension, value), ...columns.map(({ cells }) => cells[i])];
    return html("div", { id, class: "wide" }, table(caption, heads, this.coordinates[dimension].map(row)));
  }

  energy() {
    const columns = ["capacity_factor", "annual_energy", "annual_energy_p90"].map((layer) => this.column(layer));
    return this.comparison("energy", "Gross energy of one turbine", "turbine", columns);
  }

  waves() {
    const layers = ["mean_wave_height", "mean_wave_period", "mean_wave_direction", "max_wave_height"];
    const columns = layers.map((layer) => this.column(layer));
    columns.push(this.column("wave_return_value", { return_period: this.picks.return_period }));
    return this.comparison("waves", "Waves", "component", columns);
  }
}
