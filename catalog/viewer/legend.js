// The colours of a map, and their legend. The rules are those of catalog/palettes.py.

const NO_DATA = [197, 202, 208, 255];
const HATCHED = "repeating-linear-gradient(135deg, #55626f 0 2px, #fff 2px 3px)";
const COLOUR_SPANS = {
  atlas: { title: "The whole atlas", where: "" },
  view: { title: "What is in view", where: " in view", followsView: true },
  sea: { title: "The sea", where: " on open water", isSeaOnly: true },
  "sea-view": { title: "The sea in view", where: " on open water in view", isSeaOnly: true, followsView: true },
};

/** A test of whether a cell is neither on `land` nor next to it, where a few would take up most of the colours. */
const isOpenWater = (land, { columns }) => (i) => {
  const beside = [i % columns > 0 && land[i - 1], i % columns < columns - 1 && land[i + 1]];
  return ![land[i], land[i - columns], land[i + columns], ...beside].includes(1);
};

/** The values that the colours span: those that `isInView`, and with `land` those on open water, or else on any. */
function valuesSpanned(values, grid, { land, isInView = () => true }) {
  const where = (test) => values.filter((_, i) => isInView(i) && test(i));
  if (!land) return where(() => true);
  const offshore = where(isOpenWater(land, grid));
  return hasValue(offshore) ? offshore : where((i) => land[i] !== 1);
}

/** The values at the two ends of a palette. */
function colourLimits(palette, [low, high]) {
  if (palette === "twilight") return [0, 360];
  if (palette === "RdBu_r") [low, high] = [Math.min(low, -high), Math.max(-low, high)];
  // Differences in the last digits of a float32 are no pattern.
  return high - low <= 1e-5 * Math.abs(high) ? [low - 0.5, high + 0.5] : [low, high];
}

/** 256 colours as [red, green, blue, alpha], interpolated between stops such as "#440154". */
function colourTable(stops) {
  const colours = stops.map((stop) => [1, 3, 5].map((at) => parseInt(stop.slice(at, at + 2), 16)));
  return Array.from({ length: 256 }, (_, i) => {
    const at = (i / 255) * (colours.length - 1), below = Math.min(Math.floor(at), colours.length - 2);
    const from = colours[below], to = colours[below + 1];
    return [...from.map((level, channel) => Math.round(level + (to[channel] - level) * (at - below))), 255];
  });
}

class Scale {
  constructor(values, attributes) {
    this.attributes = attributes;
    this.stops = PALETTES[attributes.palette] ?? PALETTES.viridis;
    this.table = colourTable(this.stops);
    this.classes = classesOf(attributes);
    this.range = finiteRange(this.classes.length ? this.classes.map(([code]) => code) : values);
    [this.low, this.high] = colourLimits(attributes.palette, this.range);
    this.isEmpty = this.range[0] > this.range[1];
    this.hasGaps = values.some(Number.isNaN);
    this.isCompass = attributes.palette === "twilight";
  }

  share(value) { return (value - this.low) / (this.high - this.low); }

  rgba(value) {
    if (!Number.isFinite(value)) return NO_DATA;
    return this.table[Math.round(255 * clamp(this.share(value), 0, 1))] ?? NO_DATA;
  }

  /** `where` ends the sentence on the range of the values. */
  legend(title, { where, isSeaOnly, hasLand }) {
    const heading = html("h3", {}, withUnit(title, this.attributes.units));
    if (this.isEmpty) return [heading, `This map has no values${where}.`];
    if (this.classes.length) {
      const colour = (code) => `rgb(${this.rgba(code).slice(0, 3)})`;
      return [heading, swatches(this.classes.map(([code, meaning]) => [colour(code), meaning]))];
    }
    const tick = (value) => html("span", { style: `left:${100 * this.share(value)}%` },
      value.toLocaleString("en", { maximumSignificantDigits: 10 }));
    const notes = [[null, this.#rangeText(where)]];
    if (isSeaOnly) notes.push([null, "Cells at the coast may lie beyond the scale."]);
    else if (hasLand) notes.push([HATCHED, "Land"]);
    if (this.hasGaps) notes.push([`rgb(${NO_DATA.slice(0, 3)})`, "No data"]);
    return [
      heading,
      html("div", { class: "ramp", style: `background:linear-gradient(to right,${this.stops})` }),
      html("div", { class: "ticks" }, ticks(this.low, this.high, 8, this.isCompass ? 90 : undefined).map(tick)),
      swatches(notes),
    ];
  }

  #rangeText(where) {
    if (this.isCompass) return "Clockwise from north.";
    const [least, most] = this.range.map((value) => quantity(value, this.attributes));
    return least === most ? `${least} everywhere${where}.` : `From ${least} to ${most}${where}.`;
  }
}
