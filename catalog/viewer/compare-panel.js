// Two places side by side.

const LETTERS = ["A", "B"], PLACE_COLOURS = [ORANGE, BLUE];

const badge = (i) => html("b", { class: "badge", style: `background:${PLACE_COLOURS[i]}` }, LETTERS[i]);

/** How far `b` is above `a`, with the decimals that those are shown with. */
function differenceText(a, b) {
  if (!Number.isFinite(b - a)) return "";
  const decimals = number(Math.max(Math.abs(a), Math.abs(b))).split(".")[1]?.length ?? 0;
  const size = Math.abs(b - a).toFixed(decimals);
  return Number(size) === 0 ? size : `${b < a ? "−" : "+"}${size}`;
}

function comparedRow(title, attributes, [a, b]) {
  const text = (value) => (canBeAveraged(attributes) ? number(value) : quantity(value, attributes));
  return [withUnit(title, attributes.units), text(a), text(b), canBeAveraged(attributes) ? differenceText(a, b) : ""];
}

function comparedFigures(places) {
  const { selection, atlas } = places[0];
  const figures = keyFigures(selection).filter(([layer]) => layer !== "annual_energy"); // each turbine has its own row
  return Promise.all(figures.map(async ([layer, title]) =>
    comparedRow(title, atlas.attributes(layer), await Promise.all(places.map((place) => place.value(layer))))));
}

function comparedDesignWinds(winds) {
  if (winds.every(({ lack }) => lack)) return [];
  const classes = winds.map(({ speed, lack }) => (lack ? "–" : turbineClass(speed)));
  const speeds = winds.map(({ speed }) => speed);
  return [comparedRow(DESIGN_TITLE, { units: "m s-1" }, speeds), [CLASS_TITLE, ...classes, ""]];
}

const comparedYields = (yields) => yields[0].map(({ name }, i) =>
  comparedRow(energyTitle(name), { units: "GW h" }, yields.map((ofPlace) => ofPlace[i].energy)));

/** A line for each place. `along` has what `Plot` needs of the axis that they share, and its `values` and `labels`. */
function pairChart(id, title, along, pair) {
  if (!pair.some(hasValue) || along.values.length < 2) return null;
  const plot = new Plot({ ...along, yLimits: span(pair.flat()) });
  pair.forEach((ys, i) => plot.line(along.values, ys, PLACE_COLOURS[i]).dots(along.values, ys, PLACE_COLOURS[i]));
  return figure({
    id,
    title,
    drawing: plot.parts,
    legend: LETTERS.map((letter, i) => [PLACE_COLOURS[i], letter]),
    heads: [along.xTitle, ...LETTERS],
    rows: along.labels.map((text, at) => [text, ...pair.map((ys) => number(ys[at]))]),
  });
}

async function comparedCharts(places) {
  const { atlas, coordinates } = places[0], ofBoth = (read) => Promise.all(places.map(read));
  const [roses, profiles, monthly] = await Promise.all([
    ofBoth((place) => place.rose()),
    ofBoth((place) => place.profile()),
    ofBoth((place) => place.read("monthly_mean_wind_speed")),
  ]);
  const largestShare = Math.max(...roses.filter(Boolean).flat().map(sum)); // so that both have one scale
  const heights = coordinates.height, labels = heights.map((_, i) => atlas.label("height", i));
  const byHeight = { values: heights, labels, xLimits: span(heights), xTitle: "Height (m)" };
  return [
    roses.map((rose, i) => rose && roseChart(rose, coordinates, { letter: LETTERS[i], largestShare })),
    pairChart("monthly", "Monthly means (m/s)", { ...MONTH_AXIS, values: MONTH_AXIS.xTicks, labels: MONTHS }, monthly),
    pairChart("profile", "Mean speed by height (m/s)", byHeight, profiles),
  ];
}

async function comparePanel(places) {
  const { selection, atlas, picks, height } = places[0];
  const [figures, winds, yields, charts] = await Promise.all([
    comparedFigures(places),
    Promise.all(places.map(designWind)),
    Promise.all(places.map((place) => turbineYields(place, selection.reference))),
    comparedCharts(places),
  ]);
  const apart = kilometres(places[0].centre, places[1].centre).toFixed(1);
  const heads = places.map(({ centre }, i) => [badge(i), html("small", {}, position(centre))]);
  const rows = [...figures, ...comparedDesignWinds(winds), ...comparedYields(yields)];
  return [
    html("h2", {}, `Two places ${apart} km apart, at ${atlas.label("height", picks.height)}`),
    card("comparison", null,
      table(null, ["", ...heads, "B − A"], rows),
      yieldProblems(yields.flat()),
      rotorWarnings(yields[0].map(({ name }) => name), height),
      referenceMenu(selection),
      yields[0].length > 0 && energyNote(selection, false)),
    chartsCard("climate", charts),
  ];
}
