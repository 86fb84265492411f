// Small SVG charts. Each carries its numbers as a table too.

const BLUE = "#1f6399", PALE = "#a9c9e2", ORANGE = "#c4510a", RULE = "#e2e7ec";
const WIDTH = 280, HEIGHT = 160, LEFT = 34, RIGHT = 270, TOP = 8, BOTTOM = 128;
const ROSE_EDGES = [0, 4, 8, 12, 16];
const MONTH_AXIS = {
  xLimits: [-0.6, 11.6], xTitle: "Month", xTicks: [...MONTHS.keys()], tickText: (month) => MONTHS[month][0],
};

function figure({ id, title, drawing, legend, heads, rows }) {
  return html("figure", { id },
    html("h3", {}, title),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title }, drawing),
    legend && swatches(legend),
    html("details", {}, html("summary", {}, "Values"), table(null, heads, rows)));
}

const chartsCard = (id, charts) => card(id, null, html("div", { class: "charts" }, charts));

const lettering = (x, y, text, anchor = "middle") => svg("text", { x, y, "text-anchor": anchor }, text);

/** Round limits around the finite values. */
function span(values, fromZero = false) {
  const [least, high] = finiteRange(values), low = fromZero ? 0 : least;
  const step = roundStep(Math.max(high - low, 0.02 * Math.abs(high), 1e-6) / 4);
  return [Math.floor(low / step - (fromZero ? 0 : 0.05)) * step, Math.ceil(high / step + 0.05) * step];
}

class Plot {
  constructor({ xLimits, yLimits, xTitle, xTicks = ticks(...xLimits, 6), tickText = plain }) {
    const share = (value, [low, high]) => (value - low) / (high - low);
    this.x = (value) => LEFT + share(value, xLimits) * (RIGHT - LEFT);
    this.y = (value) => BOTTOM - share(value, yLimits) * (BOTTOM - TOP);
    const tickMarks = xTicks.map((value) => `M${this.x(value)},${BOTTOM} v3`).join("");
    this.parts = [
      ticks(...yLimits, 6).map((value) => [
        svg("path", { d: `M${LEFT},${this.y(value)} H${RIGHT}`, stroke: RULE }),
        lettering(LEFT - 5, this.y(value) + 4, plain(value), "end"),
      ]),
      svg("path", { d: `M${LEFT},${BOTTOM} H${RIGHT}${tickMarks}`, stroke: "#8794a1" }),
      xTicks.map((value) => lettering(this.x(value), BOTTOM + 14, tickText(value))),
      lettering((LEFT + RIGHT) / 2, HEIGHT - 3, xTitle),
    ];
  }

  #add(xs, ys, make) {
    this.parts.push(xs.map((x, i) => Number.isFinite(x + ys[i]) && make(this.x(x), this.y(ys[i]), i)));
    return this;
  }

  bars(xs, ys, width) {
    const half = (this.x(width) - this.x(0)) / 2;
    return this.#add(xs, ys, (x, y) =>
      svg("rect", { x: x - half, y, width: 2 * half, height: Math.max(BOTTOM - y, 0), fill: PALE }));
  }

  dots(xs, ys, fill = BLUE) {
    return this.#add(xs, ys, (cx, cy) => svg("circle", { cx, cy, r: 2.2, fill }));
  }

  whiskers(xs, lows, highs) {
    return this.#add(xs, lows, (x, y, i) =>
      Number.isFinite(highs[i]) && svg("path", { d: `M${x},${y} V${this.y(highs[i])}`, stroke: BLUE }));
  }

  /** Broken where a value is missing. */
  line(xs, ys, stroke = BLUE, width = 1.8) {
    const known = xs.map((x, i) => Number.isFinite(x + ys[i]));
    const step = (x, i) => `${known[i - 1] ? "L" : "M"}${this.x(x)},${this.y(ys[i])} h0`; // h0 shows a lone point
    const d = xs.map((x, i) => (known[i] ? step(x, i) : "")).join("");
    const rounded = { "stroke-linecap": "round", "stroke-linejoin": "round" };
    this.parts.push(svg("path", { d, stroke, "stroke-width": width, fill: "none", ...rounded }));
    return this;
  }
}

/** `rose[sector][bin]` is a share of the time. A `letter` names the place, and `largestShare` sets the scale. */
function roseChart(rose, coordinates, { letter, largestShare = Math.max(...rose.map(sum)) } = {}) {
  const { sector: sectors, speed_bin: edges } = coordinates;
  const shares = rose.map((sector) => sector.map((share) => 100 * share));
  const [cx, cy] = [WIDTH / 2, HEIGHT / 2], totals = shares.map(sum);
  const step = roundStep((100 * largestShare) / 5), most = step * Math.ceil((100 * largestShare) / step);
  const radius = (share) => (68 * share) / most, halfAngle = Math.min((0.9 * 180) / sectors.length, 80);
  const point = (angle, r) => [cx + r * Math.sin(angle * RADIANS), cy - r * Math.cos(angle * RADIANS)];
  const letteringAt = ([x, y], text) => lettering(x, y + 4, text);
  const classes = ROSE_EDGES.map((edge, i) => {
    const next = ROSE_EDGES[i + 1], text = next ? `${edge}–${next}` : `≥${edge} m/s`;
    return { below: next ?? Infinity, colour: PALETTES.viridis[2 * i], text };
  });
  const wedge = (sector, { below, colour }) => {
    const r = radius(sum(shares[sector].filter((_, bin) => edges[bin] < below)));
    const from = point(sectors[sector] - halfAngle, r), to = point(sectors[sector] + halfAngle, r);
    return svg("path", { d: `M${cx},${cy} L${from} A${r},${r} 0 0 1 ${to} Z`, fill: colour });
  };
  const rings = ticks(0, most, 5, step).slice(1), outerRing = rings.at(-1);
  const quietest = sectors[totals.indexOf(Math.min(...totals))], freeCorner = Math.floor(quietest / 90) * 90 + 45;
  return figure({
    id: letter ? `rose-${letter}` : "rose",
    title: `Wind rose${letter ? ` of ${letter}` : ""} (% of time)`,
    drawing: [
      rings.map((share) => svg("circle", { cx, cy, r: radius(share), fill: "none", stroke: "#ccd3da" })),
      // Outermost first, so that each slower class covers the inner part of the wedge.
      sectors.map((_, sector) => classes.map((speedClass) => wedge(sector, speedClass)).reverse()),
      [..."NESW"].map((initial, i) => letteringAt(point(90 * i, 75), initial)),
      letteringAt(point(freeCorner, radius(outerRing) + 15), `${outerRing} %`),
    ],
    legend: classes.map(({ colour, text }) => [colour, text]),
    heads: ["From", "% of time"],
    rows: sectors.map((angle, sector) => [label("sector", angle), number(totals[sector])]),
  });
}

/** Probability per m/s. */
const weibullDensity = (speed, A, k) => (k / A) * (speed / A) ** (k - 1) * Math.exp(-((speed / A) ** k));

/** `shares` in percent for bins of 1 m/s from zero, or null without a rose; the Weibull's A and k may be NaN. */
function histogramChart(shares, A, k) {
  const isFitted = Number.isFinite(A + k), bars = shares ?? [];
  const exceeded = (speed) => Math.exp(-((speed / A) ** k));
  const fitEnd = isFitted ? Math.min(A * 7 ** (1 / k), 60) : 1; // exceeded for exp(-7), or 0.1 %, of the time
  const top = Math.ceil(Math.max(fitEnd, bars.findLastIndex((share) => share > 0.01) + 1));
  const speeds = Array.from({ length: 100 }, (_, i) => ((i + 1) * top) / 100);
  const density = speeds.map((speed) => 100 * weibullDensity(speed, A, k));
  const bins = Array.from({ length: Math.min(top, shares?.length ?? top) }, (_, bin) => bin);
  const plot = new Plot({ xLimits: [0, top], yLimits: span([...bars, ...density], true), xTitle: "Wind speed (m/s)" });
  const row = (bin) => {
    const isOpen = bin + 1 === bars.length, fitted = exceeded(bin) - exceeded(isOpen ? Infinity : bin + 1);
    return [isOpen ? `≥${bin}` : `${bin}–${bin + 1}`, number(bars[bin]), number(100 * fitted)];
  };
  return figure({
    id: "histogram",
    title: "Distribution (% per m/s)",
    drawing: plot.bars(bins.map((bin) => bin + 0.5), bars, 0.88).line(speeds, density, ORANGE).parts,
    legend: [shares && [PALE, "Atlas"], isFitted && [ORANGE, "Weibull fit"]].filter(Boolean),
    heads: ["m/s", "Atlas (%)", "Weibull (%)"],
    rows: bins.map(row),
  });
}

function profileChart(atlas, speeds, chosen) {
  const heights = atlas.coordinates.height;
  const plot = new Plot({ xLimits: span(speeds), yLimits: span(heights, true), xTitle: "Mean wind speed (m/s)" });
  return figure({
    id: "profile",
    title: "Height profile (m)",
    drawing: plot.line(speeds, heights).dots(speeds, heights).dots([speeds[chosen]], [heights[chosen]], ORANGE).parts,
    heads: ["Height", "m/s"],
    rows: heights.map((_, i) => [atlas.label("height", i), number(speeds[i])]),
  });
}

const limitsText = (lower, upper, i) =>
  (Number.isFinite(lower?.[i] + upper?.[i]) ? `${number(lower[i])} to ${number(upper[i])}` : "");

function monthlyChart(means, lower, upper) {
  const months = MONTH_AXIS.xTicks, hasLimits = lower && upper;
  const plot = new Plot({ ...MONTH_AXIS, yLimits: span([...means, ...(upper ?? [])], true) });
  plot.bars(months, means, 0.75);
  if (hasLimits) plot.whiskers(months, lower, upper);
  return figure({
    id: "monthly",
    title: "Monthly means (m/s)",
    drawing: plot.parts,
    legend: hasLimits && [[BLUE, "95 % limits"]],
    heads: ["Month", "m/s", hasLimits ? "95 % limits" : ""],
    rows: months.map((i) => [MONTHS[i], number(means[i]), limitsText(lower, upper, i)]),
  });
}

/** The running mean stands at the middle of its `window` of years, and needs every one of them. */
function annualChart(years, means, window) {
  const running = means.map((_, i) => (i + window <= means.length ? sum(means.slice(i, i + window)) / window : NaN));
  const hasRunning = running.some(Number.isFinite), middles = years.map((year) => year + (window - 1) / 2);
  const xLimits = [years[0] - 1, years.at(-1) + 1], xTicks = ticks(...xLimits, 6).filter(Number.isInteger);
  const plot = new Plot({ xLimits, yLimits: span(means), xTitle: "Year", xTicks });
  return figure({
    id: "annual",
    title: "Annual means (m/s)",
    drawing: plot.line(years, means, PALE, 1.2).dots(years, means).line(middles, running, ORANGE, 2.4).parts,
    legend: hasRunning && [[ORANGE, `${window}-year running mean`]],
    heads: ["Year", "m/s", hasRunning ? `Mean of ${window} years from then` : ""],
    rows: years.map((year, i) => [String(year), number(means[i]), hasRunning ? number(running[i]) : ""]),
  });
}
