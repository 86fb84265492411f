"""What a validation says in sentences: what was asked, the answer, and how sure it is."""

import math
from collections.abc import Sequence

from windatlas.render.wording import number
from windatlas.studies.phrases import signed, turbine_name
from windatlas.studies.validation.findings import SiteValidation, all_sites

METHOD_NAMES = {"regression": "linear regression", "variance-ratio": "variance ratio", "weibull": "Weibull scaling"}


def method_words(method: str, sectors: int) -> str:
    """Such as "the variance ratio method in 12 direction sectors"."""
    grouping = f"in {sectors} direction sectors" if sectors > 1 else "for all directions together"
    return f"the {METHOD_NAMES[method]} method {grouping}"


def question(site: SiteValidation) -> str:
    text = f"This report tests the atlas against the wind measured at {site.title}."
    if site.long_term:
        text += " It then corrects the measurements to the long term by measure-correlate-predict (MCP)."
    return text


def agreement(site: SiteValidation) -> str:
    main = site.main_statistics
    return (
        f"At {site.main_height:g} m, the atlas's mean wind speed is {_against_measured(main.bias_percent)}: "
        f"{number(main.atlas_mean)} against {number(main.measured_mean, 2, 'm/s')} from {site.concurrent.start[:10]} "
        f"to {site.concurrent.end[:10]}."
    )


def _against_measured(bias_percent: float) -> str:
    if not math.isfinite(bias_percent):
        return "not comparable in percent with the measured one"
    if round(bias_percent, 1) == 0:
        return "within 0.1 % of the measured one"
    return f"{abs(bias_percent):.1f} % {'above' if bias_percent > 0 else 'below'} the measured one"


def long_term(site: SiteValidation) -> str | None:
    if site.long_term is None:
        return None
    chosen, hub = site.long_term.chosen, site.hub
    text = f"The site's long-term mean wind speed is {chosen.mean_wind_speed:.2f} m/s at {chosen.height:g} m"
    if hub and hub.height != chosen.height:
        text += f", and {hub.mean_wind_speed:.2f} m/s at a hub of {hub.height:g} m"
    if hub and hub.energy:
        text += (
            f". There, one {turbine_name(hub.energy.turbine)} has a gross annual energy production (AEP) of "
            f"{hub.energy.annual_energy:.2f} GWh"
        )
    return f"{text}."


def certainty(site: SiteValidation) -> str:
    if site.long_term is None:
        return "The bias holds for this site and period only, and includes any error of the instruments."
    error = site.long_term.chosen.cross_validated_error.mean_percent
    if not math.isfinite(error):
        return "The record is too short to test the MCP on months left out of its fit, so its error is unknown."
    to_hub = ", the extrapolation to the hub" if site.hub and site.hub.shear else ""
    return (
        f"On months left out of its fit, the MCP misses the mean speed at {site.main_height:g} m by "
        f"{number(error, 1, '%')}. That is a rough check, and not a confidence interval or a P90. It leaves out the "
        f"errors of the instruments{to_hub}, any drift in the atlas and the future climate."
    )


def of_several(sites: Sequence[SiteValidation]) -> list[str]:
    overall = all_sites(sites)
    assert overall is not None
    biases = [site.main_statistics.bias_percent for site in sites]
    return [
        f"This report tests the atlas against the wind measured at {len(sites)} sites. Where a record is long enough, "
        "it also corrects it to the long term by measure-correlate-predict (MCP).",
        f"On average, the atlas's mean wind speed is {_against_measured(overall.mean_bias_percent)}. From site to "
        f"site, the bias runs from {signed(min(biases), 1)} to {signed(max(biases), 1, '%')}.",
        "Each site counts once, at its own height and over its own period. The spread of the bias is a guide to the "
        f"atlas's error at similar places, but it rests on {len(sites)} sites and is not a confidence interval.",
    ]
