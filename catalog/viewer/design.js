// The wind that turbines are chosen by: the 10-minute mean that is exceeded once in 50 years.

const DESIGN_TITLE = `10-minute, ${DESIGN_YEARS}-year wind`, CLASS_TITLE = "IEC class (indicative)";

/** The lowest class whose reference speed of IEC 61400-1, in m/s, covers a speed. */
const turbineClass = (speed) => REFERENCE_SPEEDS.find(([, reference]) => speed <= reference)?.[0] ?? "S";

/** { speed, lower, upper } in m/s, with NaN for unknown limits; or { lack }, which says why there is none. */
async function designWind(place) {
  const { atlas } = place, period = atlas.coordinates.return_period?.indexOf(DESIGN_YEARS) ?? -1;
  if (!atlas.has("return_value")) return { lack: "The atlas has no extreme winds, which need a record of many years." };
  if (!atlas.has("return_value_10min")) {
    const remedy = atlas.store.attributes.time_step_seconds > LONGEST_DESIGN_STEP
      ? "They need a record with a step of an hour or less."
      : "Building it again may add them.";
    return { lack: `The atlas has no 10-minute extremes, and its other extreme winds are no substitute. ${remedy}` };
  }
  if (period < 0) return { lack: `The atlas was built without a return period of ${DESIGN_YEARS} years.` };
  const picks = { return_period: period };
  const [[speed], [[uncorrected], lower, upper]] =
    await Promise.all([place.read("return_value_10min", picks), place.withLimits("return_value", picks)]);
  if (!Number.isFinite(speed)) return { lack: "The atlas has no 10-minute extreme in this cell." };
  const corrected = (limit) => ((limit?.[0] ?? NaN) * speed) / uncorrected;
  return { speed, lower: corrected(lower), upper: corrected(upper) };
}

function designWindCard({ speed, lower, upper, lack }) {
  if (lack) return card("design", "Design wind", note("Not available.", lack));
  const limits = limitsText([lower], [upper], 0), mayBeHigher = limits && turbineClass(upper) !== turbineClass(speed);
  return card("design", "Design wind",
    html("dl", { class: "figures" },
      figureEntry(DESIGN_TITLE, { id: "design-wind" }, `${number(speed)} m/s`, limits && `95 %: ${limits}`),
      figureEntry(CLASS_TITLE, { id: "design-class" }, `Class ${turbineClass(speed)}`,
        mayBeHigher && `Class ${turbineClass(upper)} at the upper limit`)),
    note("The lowest class of IEC 61400-1 whose reference speed covers this wind.",
      "A turbine must also suit the site's mean wind, turbulence and shear.",
      limits && "The limits leave out the error of the source's storms and of the step to 10 minutes."));
}
