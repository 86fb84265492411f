"""The long-term correction by measure-correlate-predict."""

from windatlas.render.page import Note, Section
from windatlas.render.wording import number
from windatlas.studies.survey.sections.climate import rose_and_histogram
from windatlas.studies.validation import conclusions, summary
from windatlas.studies.validation.findings import SiteValidation


def long_term(site: SiteValidation) -> Section | None:
    climate = site.long_term
    if climate is None:
        return None
    on_methods = (
        "Measure-correlate-predict (MCP) fits the measurements to the atlas over the time that they share, and applies "
        f"that fit to the whole atlas, from {climate.start[:10]} to {climate.end[:10]}. The atlas's own mean over that "
        f"period is {number(climate.atlas_mean_wind_speed, 2, 'm/s')} at {climate.chosen.height:g} m."
    )
    on_errors = Note(
        "The errors are cross-validated. Each method is fitted to alternate months and predicts the others, the halves "
        "are swapped, and the root mean square of the two errors is taken. That is too rough to rank the methods by, "
        "and includes no error of the instruments, of a drift in the atlas or of the future climate. Linear regression "
        "narrows the distribution, so its power density is too low."
    )
    scope = "The rest of this section uses" if site.hub else "The rest of this section and any exported wind use"
    on_chosen = (
        f"{scope} {conclusions.method_words(climate.chosen.method, climate.chosen.sectors)}. The directions are the "
        "atlas's, turned by their mean difference from the wind vane where there is one."
    )
    by_height = {f"{correction.height:g} m": correction for correction in climate.by_height}
    return Section(
        "Long-term correction (MCP)",
        [
            on_methods,
            summary.methods_table(climate),
            on_errors,
            on_chosen,
            summary.corrections_table("The long-term wind at each height", "Height", by_height),
            *rose_and_histogram(climate.chosen, "Long term"),
        ],
    )
