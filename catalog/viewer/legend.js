// The colours of a map, and their legend. The rules are those of catalog/palettes.py.

/** The least and the greatest finite value; [Infinity, -Infinity] without any. */
function finiteRange(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return [low, high];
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
  rgba(value) { return this.table[Math.round(255 * clamp(this.share(value), 0, 1))]; }

  legend(title) {
    const heading = html("h3", {}, withUnit(title, this.attributes.units));
    if (this.isEmpty) return [heading, "This map has no values."];
    if (this.classes.length) {
      const colour = (code) => `rgb(${this.rgba(code).slice(0, 3)})`;
      return [heading, swatches(this.classes.map(([code, meaning]) => [colour(code), meaning]))];
    }
    const tick = (value) => html("span", { style: `left:${100 * this.share(value)}%` },
      value.toLocaleString("en", { maximumSignificantDigits: 10 }));
    const notes = [[null, this.#rangeText()]];
    if (this.hasGaps) notes.push([NO_DATA, "No data"]);
    return [
      heading,
      html("div", { class: "ramp", style: `background:linear-gradient(to right,${this.stops})` }),
      html("div", { class: "ticks" }, ticks(this.low, this.high, 8, this.isCompass ? 90 : undefined).map(tick)),
      swatches(notes),
    ];
  }

  #rangeText() {
    if (this.isCompass) return "Clockwise from north.";
    const [least, most] = this.range.map((value) => quantity(value, this.attributes));
    return least === most ? `${least} everywhere.` : `From ${least} to ${most}.`;
  }
}
