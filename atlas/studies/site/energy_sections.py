"""The site report's sections on the long-term mean, the energy, spells of calm and storm, and extreme winds."""

from collections.abc import Iterable

import numpy as np

from windatlas.core import wording
from windatlas.core.arrays import ceil_div
from windatlas.core.timeaxis import describe_step
from windatlas.core.wording import MISSING, MONTHS, number, plural, turbine_name
from windatlas.render import charts
from windatlas.render.charts import MEAN_LABEL, SPEED_LABEL, Line
from windatlas.render.page import Block, Caution, Figure, Note, Section, Table
from windatlas.science.design_wind import REFERENCE_SPEEDS
from windatlas.science.energy import PowerCurve
from windatlas.science.extremes import MIN_YEARS, TRIALS, extrapolation_warning
from windatlas.science.longterm import running_means
from windatlas.studies.energy import Assessment, GrossEnergy, atlas_turbines, interpolation_note
from windatlas.studies.place import Place
from windatlas.studies.sections import assessment_blocks, energy_text
from windatlas.studies.site import climate_sections
from windatlas.studies.site.extremes import (
    HOURS_APART,
    DesignWind,
    ExtremeFit,
    Extremes,
    GustExtremes,
    SectorExtremes,
    Storm,
)
from windatlas.studies.site.findings import (
    Confidence,
    Limits,
    OperatingSpells,
    ShortRecord,
    SiteFindings,
    stored_capacity_factor,
)
from windatlas.tables.power_curves import rotor_caution

_MOST_YEAR_TICKS = 7
_SPELL_LABELS = {"calm": "Calm: below {:g} m/s", "storm": "Storm: {:g} m/s or more"}
_GROSS_P90 = (
    "P50 is the same for any period. The mean of a coming period exceeds P90 nine times in ten, given the variability "
    "between years, the record's length and any calibration. Both are gross, with no wake or other loss, and include "
    "no uncertainty of the model or the losses, nor your own."
)
_SIGNIFICANCE = 0.05
_MOST_HALF_COLUMNS = 5
_PERIOD_TICKS = (1, 2, 5, 10, 20, 50, 100, 1000, 10000)  # years
_RETURN_VALUE_ROWS = {
    "return_value": "For the record's time step of {}",
    "return_value_lower": "Lower 95 % limit",
    "return_value_upper": "Upper 95 % limit",
}


def long_term(place: Place, confidence: Confidence) -> Section:
    """Show how the wind varies over the years, and how sure its mean is."""
    sentences = []
    if confidence.mean:
        sentences.append(_interval(confidence.mean, place.is_calibrated))
    if confidence.short_record:
        sentences.append(_straying(confidence.short_record))
    blocks: list[Block | None] = []
    if place.complete_years:
        running = _running_mean_rows(place)
        table = climate_sections.half_table(
            "From year to year", [*climate_sections.rows(place, climate_sections.YEARS), *running]
        )
        blocks += [_annual_means(place), table]
        if running:
            sentences.append("The running means overlap, so their percentiles describe the record and are no P90.")
    return Section("Long-term mean and variability", [*blocks, " ".join([*sentences, *confidence.warnings])])


def energy_assessment(assessment: Assessment | None) -> Section | None:
    """Show the P50 to P99. The assessment's warnings are among the report's cautions."""
    blocks = assessment_blocks(assessment) if assessment else []
    return Section("P50 to P99 and uncertainty", blocks) if blocks else None


def _interval(limits: Limits[float], is_calibrated: bool) -> str:
    calibration = "the calibration's own uncertainty, but " if is_calibrated else ""
    return (
        f"The long-term mean wind speed is {number(limits.mean, 2, 'm/s')}, with a 95 % confidence interval of "
        f"{number(limits.lower)} to {number(limits.upper, 2, 'm/s')}. That includes {calibration}no error of the "
        "inputs."
    )


def _straying(record: ShortRecord) -> str:
    return (
        f"A record of only {record.years} years would have strayed from the whole record's mean by between "
        f"{100 * record.lowest:+.1f} % (from {record.lowest_first_year}) and "
        f"{100 * record.highest:+.1f} % (from {record.highest_first_year}), "
        f"over the {record.windows} such periods that it holds."
    )


def _running_years(place: Place) -> int | None:
    return int(place.layers["running_mean_min"].attrs["running_years"]) if "running_mean_min" in place.layers else None


def _running_mean_rows(place: Place) -> list[list[str]]:
    if (window := _running_years(place)) is None:
        return []
    speeds = {"lowest": place.value("running_mean_min")}
    if (percentiles := place.layers.get("running_mean_percentile")) is not None:
        speeds |= {f"percentile {float(each['percentile']):g}": float(each) for each in percentiles}
    speeds["highest"] = place.value("running_mean_max")
    return [[f"{window}-year mean, {which}", number(speed, 2, "m/s")] for which, speed in speeds.items()]


def _annual_means(place: Place) -> Figure:
    years, means = place.layers["year"].values, place.annual_means
    curves = [Line("Annual mean", years, means, "marked")]
    if window := _running_years(place):
        running = running_means(means, window)
        curves.append(
            Line(f"{window}-year mean", running_means(years, window), running, "line" if len(running) > 1 else "points")
        )
    ticks = {float(year): str(year) for year in years[:: ceil_div(len(years), _MOST_YEAR_TICKS)]}
    chart = charts.lines(curves, "Year", MEAN_LABEL, ticks=ticks)
    return Figure("The mean of each complete year; the axis does not start at zero.", chart)


def calms_and_storms(place: Place, by_threshold: list[OperatingSpells] | None) -> Section | None:
    """List the spells in which a turbine gives no power."""
    if by_threshold is None:
        return None
    header = ["Spell", "Share of time (%)", "Number a year", "Mean (hours)", "Longest (hours)", "Longest began"]
    rows = [
        [
            _SPELL_LABELS[spells.kind].format(spells.threshold),
            number(100 * spells.share),
            number(spells.per_year, 1),
            number(spells.mean_hours, 1),
            number(spells.longest_hours, 0),
            spells.longest_start[:10] if spells.longest_start else MISSING,
        ]
        for spells in by_threshold
    ]
    note = f"Spells are counted in whole time steps of {describe_step(place.axis.step)}. A gap in the record ends one."
    return Section("Spells of calm and storm", [Table("", header, rows), Note(note)])


def energy_yield(findings: SiteFindings) -> Section | None:
    """Show each turbine's gross energy, and the power curve of the one that was given."""
    place, assessment, curve, energy = findings.place, findings.assessment, findings.curve, findings.energy
    if assessment is None:
        return None
    blocks: list[Block | None] = [_turbines(findings)]
    if findings.exceedance and findings.exceedance.turbines:
        blocks.append(Note(_GROSS_P90))
    others = [name for name in atlas_turbines(place) if name != assessment.turbine]
    blocks += map(Caution, filter(None, (rotor_caution(name, place.height) for name in others)))
    if curve and energy:
        blocks += [*_charts(curve, energy), Note(energy.method)]
    if names := findings.interpolated_turbines:
        blocks.append(Note(interpolation_note(names, place.height)))
    return Section("Annual energy production", blocks)


def _turbines(findings: SiteFindings) -> Table:
    """List the turbine that is assessed, then the atlas's others."""
    place, exceedance = findings.place, findings.exceedance
    periods = exceedance.years if exceedance and exceedance.turbines else []
    # A user's curve may share its name with one of the atlas's, so the energy is part of the key.
    p90 = {(row.turbine, row.p50): row.p90 for row in exceedance.turbines} if exceedance else {}
    rows = []
    for index, turbine in enumerate(findings.turbine_years):
        factor = findings.capacity_factor if index == 0 else stored_capacity_factor(place, turbine.turbine)
        energies = [turbine.p50, *p90.get((turbine.turbine, turbine.p50), [np.nan] * len(periods))]
        rows.append([turbine_name(turbine.turbine), number(100 * factor, 1, "%"), *map(energy_text, energies)])
    header = ["Turbine", "Capacity factor", "P50", *(f"P90 over {plural(years, 'year')}" for years in periods)]
    return Table(f"Gross AEP of one turbine at a hub height of {place.height:g} m", header, rows)


def _charts(curve: PowerCurve, energy: GrossEnergy) -> list[Figure]:
    # Drawn from a calm, and down to zero at both ends of the curve.
    line = Line("", [0, curve.speeds[0], *curve.speeds, curve.speeds[-1]], [0, 0, *curve.power, 0])
    caption = (
        f"The power curve of {turbine_name(energy.turbine)}. Its highest power is {energy.rated_power:,.0f} kW, and "
        f"its mean power here is {energy.mean_power:,.0f} kW."
    )
    figures = [Figure(caption, charts.lines([line], SPEED_LABEL, "Power (kW)", from_zero=True))]
    if energy.monthly_capacity_factor is not None:
        chart = charts.bars(MONTHS, {"": 100 * energy.monthly_capacity_factor}, "Month", "Capacity factor (%)")
        figures.append(Figure("The gross capacity factor by month.", chart))
    return figures


def extreme_wind(place: Place, design: DesignWind, extremes: Extremes) -> Section:
    """Show the design wind, and the return values with their fit."""
    layers, fit = place.layers, extremes.fit
    blocks: list[Block] = [*_design_wind(place, design)]
    if fit is None:
        blocks.append(f"There are no return values here: they need {MIN_YEARS} complete years and a fit that succeeds.")
        return Section("Extreme wind", blocks)
    step = describe_step(place.axis.step)
    rows = [
        _row(label.format(step), layers[name].values) for name, label in _RETURN_VALUE_ROWS.items() if name in layers
    ]
    if "return_value_10min" in layers:
        label = f"10-minute mean, with a correction factor of {number(place.value('spectral_correction'), 3)}"
        rows.append(_row(label, layers["return_value_10min"].values))
    cautions = [
        wording.return_value_caution(step, place.largest_speed),
        *extrapolation_warning("wind", layers["return_period"].values.tolist(), fit.years),
    ]
    blocks += [
        _return_level_plot(place, fit),
        _annual_maxima(place, fit),
        Table(f"Return values at {place.height:g} m (m/s)", ["Return period", *_period_labels(place)], rows),
        Caution(" ".join(cautions)),
        _goodness_of_fit(fit),
    ]
    return Section("Extreme wind", blocks)


def storms_and_gusts(place: Place, extremes: Extremes) -> Section | None:
    """List the worst storms, the return values by sector, and the gusts."""
    tables: list[Block] = []
    notes = []
    if extremes.storms:
        tables.append(_worst_storms(extremes.storms))
        step = describe_step(place.axis.step)
        notes.append(f"The storms' peaks are at least {HOURS_APART} hours apart, in time steps of {step}.")
    if extremes.sector:
        tables.append(_by_sector(place, extremes.sector))
        notes.append("Each sector is fitted alone, so chance can put one above the value for all directions.")
    blocks = [*tables, Note(" ".join(notes))] if tables else []
    if extremes.gusts:
        blocks += _gusts(place, extremes.gusts)
    return Section("The worst storms", blocks) if blocks else None


def _design_wind(place: Place, design: DesignWind) -> list[Block]:
    if design.iec_class is None:
        return [design.note]
    rows = [["Best estimate", number(design.wind_speed, 1), _class_text(design.iec_class)]]
    if design.iec_class_of_upper:
        rows.append(["Lower 95 % limit", number(design.lower, 1), ""])
        rows.append(["Upper 95 % limit", number(design.upper, 1), _class_text(design.iec_class_of_upper)])
    caption = f"Design wind: the 10-minute mean at {place.height:g} m that returns once in {design.return_period} years"
    return [Table(caption, ["", SPEED_LABEL, "Lowest IEC 61400-1 class"], rows), Caution(design.note)]


def _class_text(name: str) -> str:
    """Write an IEC class such as "II (Vref 42.5 m/s)"."""
    if name in REFERENCE_SPEEDS:
        return f"{name} (Vref {REFERENCE_SPEEDS[name]:g} m/s)"
    return f"{name} (site-specific, above {max(REFERENCE_SPEEDS.values()):g} m/s)"


def _worst_storms(storms: list[Storm]) -> Table:
    rows = [
        [storm.time[:16].replace("T", " "), number(storm.wind_speed, 1), number(storm.wind_direction, 0, "°")]
        for storm in storms
    ]
    return Table("The highest peaks", ["Time (UTC)", "Speed (m/s)", "Wind from"], rows, half=True)


def _gusts(place: Place, gusts: GustExtremes) -> list[Block]:
    header, speeds = ["", "Largest seen"], [gusts.largest]
    if gusts.return_value is not None:
        header.extend(_period_labels(place))
        speeds.extend(gusts.return_value)
    note = (
        f"These are the source's own gusts, in time steps of {gusts.time_step} and at their own height (10 m in ERA5), "
        "whatever the height of this report. They are not calibrated."
    )
    return [Table("Gusts", header, [_row("Gust (m/s)", speeds)]), Caution(note)]


def _period_labels(place: Place) -> list[str]:
    return [f"{period:g} years" for period in place.layers["return_period"].values]


def _row(label: str, speeds: Iterable[float]) -> list[str]:
    return [label, *(number(speed, 1) for speed in speeds)]


def _return_level_plot(place: Place, fit: ExtremeFit) -> Figure:
    curve = fit.curve
    maxima = np.sort(place.layers["annual_max_wind_speed"].dropna("year").values)[::-1]
    rank = np.arange(1, fit.years + 1)
    seen_every = (fit.years + 0.12) / (rank - 0.44)  # the plotting positions of Gringorten (1963)
    name = "Gumbel fit" if fit.extreme_fit == "gumbel" else "GEV fit"
    curves = [
        Line(name, curve.return_period, curve.value, "line", band=(curve.lower, curve.upper)),
        Line("Annual maxima", seen_every, maxima, "points"),
    ]
    ticks = {float(period): str(period) for period in _PERIOD_TICKS if period <= curve.return_period[-1]}
    chart = charts.lines(curves, "Return period (years)", SPEED_LABEL, ticks=ticks, log_x=True)
    limits = ", with their 95 % confidence interval" if np.isfinite(curve.upper).any() else ""
    return Figure(f"Return values from {fit.years} annual maxima{limits}.", chart)


def _annual_maxima(place: Place, fit: ExtremeFit) -> Figure:
    maxima = place.layers["annual_max_wind_speed"]
    chart = charts.lines([Line("", maxima["year"].values, maxima.values, "marked")], "Year", SPEED_LABEL)
    return Figure(f"The highest speed of each complete year, counted from 1 {MONTHS[fit.year_start_month - 1]}.", chart)


def _goodness_of_fit(fit: ExtremeFit) -> Block:
    result = (
        f"The Anderson-Darling test of the fit gives A² = {number(fit.anderson_darling)} and "
        f"p = {number(fit.p_value, 3)}, from {TRIALS} seeded samples of the fit, each fitted anew."
    )
    if not np.isfinite(fit.p_value):
        return Note(result)
    if fit.p_value < _SIGNIFICANCE:
        return Caution(f"{result} The distribution does not suit these maxima: treat the return values with care.")
    return Note(f"{result} It does not reject the fit, though {fit.years} years can show only a gross misfit.")


def _by_sector(place: Place, sectors: SectorExtremes) -> Table:
    by_sector = zip(place.layers["sector"].values, sectors.return_value, sectors.largest, strict=True)
    rows = [_row(f"{centre:g}°", [*speeds, largest]) for centre, speeds, largest in by_sector]
    header = ["Wind from", *_period_labels(place), "Largest seen"]
    return Table("Return values by sector (m/s)", header, rows, half=len(header) <= _MOST_HALF_COLUMNS)
