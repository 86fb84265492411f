// The gross energy of one turbine at a place: as stored for the atlas's own, and computed for a reference turbine.

const energyTitle = (name) => `Gross annual energy, ${spaced(name)}`;
const referenceTurbine = (name) => TURBINES.find((turbine) => turbine.name === name);

/** In kW: linear between the curve's points, zero outside them, and NaN for a gap. */
function powerAt({ speeds, power }, speed) {
  if (Number.isNaN(speed)) return NaN;
  if (speed < speeds[0] || speed > speeds.at(-1)) return 0;
  const above = Math.max(speeds.findIndex((listed) => listed >= speed), 1), below = above - 1;
  return power[below] + ((power[above] - power[below]) * (speed - speeds[below])) / (speeds[above] - speeds[below]);
}

/** The factor on speeds that brings the place's air to the density of a power curve; 1 if that is not known. */
async function densityFactor(place) {
  const layers = ["standard_density_wind_speed", "mean_wind_speed"];
  const [standard, mean] = await Promise.all(layers.map((layer) => place.value(layer)));
  return Number.isFinite(standard / mean) ? standard / mean : 1;
}

/** In kW, as in the site report: over the series, or else over the Weibull distribution. */
async function meanPower(place, turbine) {
  const factor = await densityFactor(place);
  if (place.atlas.hasSeries) {
    const [{ axis }, speeds] = await Promise.all([place.atlas.series(), place.series("wind_speed")]);
    return axis.mean(speeds.map((speed) => powerAt(turbine, factor * speed)));
  }
  const [A, k] = await Promise.all([place.value("weibull_scale"), place.value("weibull_shape")]);
  const length = Math.ceil(turbine.speeds.at(-1) / WEIBULL_STEP - 0.5);
  const speeds = Array.from({ length }, (_, i) => (i + 0.5) * WEIBULL_STEP);
  return WEIBULL_STEP * sum(speeds.map((speed) => powerAt(turbine, speed) * weibullDensity(speed, factor * A, k)));
}

/** With a `problem` in place of figures if the series cannot be read, so that the rest of the place still shows. */
async function referenceYield(place, turbine) {
  const { name } = turbine;
  try {
    const power = await meanPower(place, turbine);
    return { name, capacityFactor: power / Math.max(...turbine.power), energy: (power * HOURS_A_YEAR) / 1e6 };
  } catch (error) {
    return { name, problem: error.message };
  }
}

/** { name, capacityFactor, energy, p90 } of the atlas's turbines and of the `reference` one, if any; in GWh a year. */
async function turbineYields(place, reference) {
  const layers = ["capacity_factor", "annual_energy", "annual_energy_p90"];
  const [factors, energies, p90s] = await Promise.all(layers.map((layer) => place.read(layer)));
  const yields = (place.coordinates.turbine ?? []).map((name, i) =>
    ({ name, capacityFactor: factors?.[i], energy: energies?.[i], p90: p90s?.[i] }));
  return reference ? [...yields, await referenceYield(place, reference)] : yields;
}

const yieldProblems = (yields) => yields.map(({ problem }) => problem && html("p", { class: "problem" }, problem));

/** A warning for each of these turbines that is known to be too large for its hub. */
function rotorWarnings(names, hubHeight) {
  const tooLarge = names.map(referenceTurbine).filter((turbine) => turbine?.rotor_diameter >= 2 * hubHeight);
  return tooLarge.map(({ name, rotor_diameter: diameter }) => html("p", { class: "problem" },
    `${spaced(name)} has a rotor of ${diameter} m, whose blades would strike the surface from a hub at ` +
    `${plain(hubHeight)} m. Choose a greater height or a smaller turbine.`));
}

function referenceMenu({ atlas, reference }) {
  const others = TURBINES.filter(({ name }) => !atlas.coordinates.turbine?.includes(name));
  const options = others.map(({ name, power, rotor_diameter: diameter }) =>
    [name, `${(Math.max(...power) / 1000).toFixed(1)} MW, ${diameter} m rotor (${spaced(name)})`]);
  return html("div", { class: "fields" },
    menu("reference", "Add a reference turbine", [["", "None"], ...options], reference?.name ?? ""));
}

function energyNote({ atlas, reference }, hasP90) {
  const basis = atlas.hasSeries ? "the series" : "the Weibull distribution, as the atlas stores no series";
  return note(
    "Gross, with the hub at this height and no wake or other loss.",
    hasP90 && `P90 is for the mean of ${atlas.attributes("annual_energy_p90").running_years} years. ` +
      "It leaves out the uncertainty of the model and of losses, so it is no P90 for a lender.",
    reference && `The reference turbine's power curve is applied to ${basis}.`,
    atlas.store.attributes.time_step_seconds >= DAY && "Daily means hide the wind's spread, which biases the energy.");
}

async function energyCard(place) {
  const { selection } = place, yields = await turbineYields(place, selection.reference);
  const hasP90 = yields.some(({ p90 }) => Number.isFinite(p90));
  const heads = ["Turbine", "Capacity factor", "P50 (GWh a year)", ...(hasP90 ? ["P90 (GWh a year)"] : [])];
  const rows = yields.map(({ name, capacityFactor, energy, p90 }) =>
    [spaced(name), percentage(capacityFactor), number(energy), number(p90)].slice(0, heads.length));
  return card("energy", "Annual energy of one turbine",
    rows.length > 0 && table(null, heads, rows),
    yieldProblems(yields),
    rotorWarnings(yields.map(({ name }) => name), place.height),
    referenceMenu(selection),
    rows.length > 0 && energyNote(selection, hasP90));
}
