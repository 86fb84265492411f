// What is shown of one area, and the ranking of several.

const AREA_LAYERS = Object.keys(KEY_FIGURES).filter((layer) => layer !== "calibration_uncertainty");
const PARTLY_COVERED = "A part of this area is outside the atlas or has no wind in it. The figures hold for the rest.";
const WHOLLY_COVERED = 0.995;

const wholePercentage = (share) => `${(100 * share).toFixed(0)} %`;

/** { layer, picks, title } of the maps that an area is summed up by. */
function areaMaps({ atlas, layer: mapped, picks }) {
  const maps = AREA_LAYERS.map((layer) => ({ layer, picks, title: KEY_FIGURES[layer] }));
  const period = atlas.coordinates.return_period?.indexOf(DESIGN_YEARS);
  if (period >= 0) {
    maps.push({ layer: "return_value_10min", picks: { ...picks, return_period: period }, title: DESIGN_TITLE });
  }
  atlas.coordinates.turbine?.forEach((name, turbine) =>
    maps.push({ layer: "annual_energy", picks: { ...picks, turbine }, title: energyTitle(name) }));
  const isListed = maps.some((each) => each.layer === mapped && each.picks.return_period === picks.return_period);
  if (!isListed && canBeAveraged(atlas.attributes(mapped))) {
    maps.push({ layer: mapped, picks, title: atlas.title(mapped, picks) });
  }
  return maps.filter(({ layer }) => atlas.has(layer));
}

async function areaCard(area, selection) {
  const { atlas, picks } = selection, { mean: speed, covered } = await area.statistics("mean_wind_speed", picks);
  const heading = html("h2", {}, `${area.name}, at ${atlas.label("height", picks.height)}`);
  const problem = (text) => html("p", { id: "coverage", class: "problem" }, text);
  if (!(area.km2 > 0)) return [heading, problem("This outline encloses no area.")];
  if (Number.isNaN(speed)) return [heading, problem(`The atlas has no wind in this area. It ${atlas.whereItLies}.`)];
  const rows = await Promise.all(areaMaps(selection).map(async ({ layer, picks: itsPicks, title }) => {
    const { mean, min, max } = await area.statistics(layer, itsPicks);
    return [withUnit(title, atlas.attributes(layer).units), ...[mean, min, max].map(number)];
  }));
  return [
    heading,
    html("dl", { class: "figures" },
      figureEntry("Mean wind speed", { id: "area-speed", "data-value": speed }, `${number(speed)} m/s`),
      figureEntry("Area", { id: "area-size", "data-value": area.km2 }, `${number(area.km2)} km²`),
      figureEntry("Covered by the atlas", { id: "area-covered", "data-value": covered }, wholePercentage(covered))),
    covered < WHOLLY_COVERED && problem(PARTLY_COVERED),
    card("statistics", null,
      table(null, ["", "Mean", "Lowest", "Highest"], rows),
      rotorWarnings(atlas.coordinates.turbine ?? [], atlas.coordinates.height[picks.height]),
      note("Each cell counts by the area of it that lies inside.",
        atlas.has("annual_energy") && "Energy is that of one turbine, with no wake or other loss.")),
  ];
}

/** The windiest first. `choose` is called with the position of an area among `areas`. */
async function rankingCard(areas, shown, { picks }, choose) {
  const measured = async (area, i) => ({ area, i, ...(await area.statistics("mean_wind_speed", picks)) });
  const found = await Promise.all(areas.map(measured));
  const rows = found.sort((a, b) => (b.mean || 0) - (a.mean || 0)).map(({ area, i, mean, covered }) => [
    button({ id: `area-${i}`, class: "link", "aria-pressed": area === shown }, area.name, () => choose(i)),
    number(mean), number(area.km2), wholePercentage(covered || 0),
  ]);
  const heads = ["Name", "Mean (m/s)", "km²", "Covered"];
  return card("ranking", `${areas.length} areas, the windiest first`, table(null, heads, rows));
}
