"""One turbine's P50 to P99 with the user's losses and uncertainty, and the terms behind them. In GWh a year."""

from dataclasses import dataclass, replace

from windatlas.science import energy
from windatlas.studies.phrases import turbine_name
from windatlas.studies.place import Place
from windatlas.studies.site.allowances import Allowances
from windatlas.studies.site.exceedance import why_no_p90
from windatlas.studies.site.turbine_years import TurbineYears
from windatlas.studies.site.uncertainty_terms import PERIODS, Term, terms_in_p90, terms_left_out


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """Lists have a value for each of `years`, and are None where the atlas supports only a P50."""

    turbine: str
    gross: float
    losses_percent: float | None  # None where the energy is gross
    uncertainty_percent: float | None
    sensitivity: float | None
    years: list[int]
    p50: float
    p75: list[float] | None = None
    p90: list[float] | None = None
    p99: list[float] | None = None
    total_percent: list[float] | None = None  # of the terms that are included
    terms: list[Term]
    warnings: list[str]


def assess(place: Place, turbine: TurbineYears, allowances: Allowances) -> Assessment:
    p50 = energy.net(turbine.p50, (allowances.losses or 0) / 100)
    only_p50 = Assessment(
        turbine=turbine.turbine,
        gross=turbine.p50,
        losses_percent=allowances.losses,
        uncertainty_percent=allowances.uncertainty,
        sensitivity=turbine.sensitivity,
        years=list(PERIODS),
        p50=p50,
        terms=[],
        warnings=allowances.doubts(),
    )
    obstacle = why_no_p90(place, turbine, has_own_uncertainty=bool(allowances.uncertainty))
    if not turbine.p50 > 0:
        obstacle = f"There is no P90 energy: {turbine_name(turbine.turbine)} gives no power in this wind."
    if obstacle:
        return replace(only_p50, warnings=[*only_p50.warnings, obstacle])

    included = list(terms_in_p90(place, turbine, allowances.uncertainty))
    by_period = zip(*(term.energy_percent or () for term in included), strict=True)
    totals = [energy.combined(percents) for percents in by_period]
    p75, p90, p99 = ([energy.exceeded(p50, total / 100, level) for total in totals] for level in (75, 90, 99))
    warnings = only_p50.warnings
    if min(p99) == 0:
        warnings = [*warnings, f"An uncertainty of {max(totals):.0f} % of the energy is too large to count as normal."]
    terms = [*included, *terms_left_out(place, turbine)]
    return replace(only_p50, p75=p75, p90=p90, p99=p99, total_percent=totals, terms=terms, warnings=warnings)
