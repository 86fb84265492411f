// What is shown of one place.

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

/** [layer, title] of the key figures that the atlas has, and of the layer on the map. */
function keyFigures({ atlas, layer, picks }) {
  const titles = { ...KEY_FIGURES };
  titles[layer] ??= atlas.title(layer, picks);
  return Object.entries(titles).filter(([name]) => atlas.has(name));
}

async function figuresList(place) {
  const entries = keyFigures(place.selection).map(async ([layer, title]) => {
    const [[value], lower, upper] = await place.withLimits(layer, place.picks), limits = limitsText(lower, upper, 0);
    const text = quantity(value, place.atlas.attributes(layer));
    return figureEntry(title, { "data-layer": layer, "data-value": value }, text, limits && `95 %: ${limits}`);
  });
  return html("dl", { class: "figures" }, await Promise.all(entries));
}

async function distributionCharts(place) {
  const [rose, A, k] = await Promise.all([place.rose(), place.value("weibull_scale"), place.value("weibull_shape")]);
  if (!rose) return Number.isFinite(A + k) && histogramChart(null, A, k);
  const allSectors = rose[0].map((_, bin) => 100 * sum(rose.map((sector) => sector[bin])));
  return [roseChart(rose, place.coordinates), histogramChart(allSectors, A, k)];
}

async function climateCharts(place) {
  const { atlas } = place, [profile, monthly, annual] = await Promise.all([
    place.profile(), place.withLimits("monthly_mean_wind_speed"), place.read("annual_mean_wind_speed"),
  ]);
  const window = atlas.has("running_mean_min") ? atlas.attributes("running_mean_min").running_years : NaN;
  return [
    hasValue(profile) && profile.length > 1 && profileChart(atlas, profile, place.picks.height),
    hasValue(monthly[0]) && monthlyChart(...monthly),
    hasValue(annual) && annualChart(place.coordinates.year, annual, window),
  ];
}

async function returnValuesTable(place, layer, maximaLayer) {
  const [[values, lower, upper], maxima] = await Promise.all([place.withLimits(layer), place.read(maximaLayer)]);
  if (!hasValue(values)) return null;
  const rows = place.coordinates.return_period.map((years, i) =>
    [label("return_period", years), number(values[i]), limitsText(lower, upper, i)]);
  if (hasValue(maxima)) rows.push(["Highest seen", number(finiteRange(maxima)[1]), ""]);
  const { long_name: title, units, time_step: step } = place.atlas.attributes(layer);
  const heads = ["Return period", unitText(units), ...(hasValue(lower) ? ["95 % limits"] : [])];
  return html("div", { id: layer },
    table(title, heads, rows.map((row) => row.slice(0, heads.length))),
    note(layer === "return_value"
      ? `Of a record with a step of ${step}: not a design wind, and not a gust.`
      : "At the source's own height (10 m in ERA5), whatever height is chosen here. Not calibrated."));
}

async function wavesCard(place) {
  const { atlas, picks } = place;
  const layers = {
    mean_wave_height: "Mean Hs",
    mean_wave_period: "Mean period",
    mean_wave_direction: "Mean direction",
    max_wave_height: "Highest Hs",
    wave_return_value: `${place.coordinates.return_period?.[picks.return_period]}-year Hs`,
  };
  const period = { return_period: picks.return_period };
  const read = async ([layer, head]) => ({ layer, head, values: await place.read(layer, period) });
  const columns = (await Promise.all(Object.entries(layers).map(read))).filter(({ values }) => hasValue(values));
  if (!columns.length) return null;
  const cells = (i) => columns.map(({ layer, values }) => quantity(values[i], atlas.attributes(layer)));
  const rows = place.coordinates.component.map((component, i) => [label("component", component), ...cells(i)]);
  return card("waves", "Waves", table(null, ["Sea", ...columns.map(({ head }) => head)], rows),
    note("Hs is the significant wave height."));
}

async function placePanel(place) {
  const heading = html("h2", {}, `${position(place.centre)}, at ${place.atlas.label("height", place.picks.height)}`);
  if (Number.isNaN(await place.value("mean_wind_speed"))) {
    return [heading, await figuresList(place), note("The atlas has no wind in this cell."), await wavesCard(place)];
  }
  const chartsOf = async (id, ...pending) => chartsCard(id, await Promise.all(pending));
  return Promise.all([
    heading,
    figuresList(place),
    chartsOf("distribution", distributionCharts(place)),
    designWind(place).then(designWindCard),
    energyCard(place),
    exportsCard(place),
    chartsOf("climate", climateCharts(place), returnValuesTable(place, "return_value", "annual_max_wind_speed"),
      returnValuesTable(place, "gust_return_value", "max_gust")),
    wavesCard(place),
  ]);
}
