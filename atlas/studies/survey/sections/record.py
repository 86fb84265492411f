"""The measurements themselves: how complete they are, and what was assumed and dropped."""

from windatlas.core.arrays import ceil_div
from windatlas.render import charts
from windatlas.render.page import Figure, Section, Table
from windatlas.render.wording import MISSING
from windatlas.stations import Provenance
from windatlas.studies.survey import summary
from windatlas.studies.survey.findings import SiteSurvey


def availability(site: SiteSurvey) -> Section | None:
    if site.availability is None:
        return None
    months, heights, percent = site.availability.months, site.availability.heights, 100 * site.availability.by_month
    month_stride, height_stride = ceil_div(len(months), 11), ceil_div(len(heights), 20)
    with charts.styled_figure((9.0, 1.3 + 0.16 * min(len(heights), 20))) as figure:
        axes = figure.add_subplot(ylabel="Height (m)")
        image = axes.imshow(percent, cmap="Blues", vmin=0, vmax=100, aspect="auto", origin="lower")
        axes.set_xticks(range(0, len(months), month_stride), months[::month_stride])
        axes.set_yticks(range(0, len(heights), height_stride), [f"{height:g}" for height in heights[::height_stride]])
        figure.colorbar(image, label="%", aspect=8, pad=0.02)
        chart = charts.inline_svg(figure)
    caption = "The share of each month in which the wind speed was measured and passed the quality filters."
    return Section("Data availability", [Figure(caption, chart, wide=True)])


def provenance(site: Provenance) -> Section:
    rows = [["Files", summary.file_names(site.files)], ["Record", summary.period(site)]]
    rows += [["" if position else "Assumptions", text] for position, text in enumerate(site.assumptions)]
    rows.append(["Values dropped", summary.losses(site) or "No row lost a wind speed or a direction."])
    blocks = [Table("", [], rows, prose=True), *_dropped_values(site)]
    return Section("The measurements and their quality control", blocks)


def _dropped_values(site: Provenance) -> list[Table]:
    """Columns that lost the same counts share a row, since an outage takes dozens at once."""
    by_reason = site.dropped_values
    columns_by_counts: dict[tuple[int, ...], list[str]] = {}
    for column in dict.fromkeys(column for counts in by_reason.values() for column in counts):
        lost = tuple(counts.get(column, 0) for counts in by_reason.values())
        columns_by_counts.setdefault(lost, []).append(column)
    rows = [
        [", ".join(columns_by_counts[lost]), *(f"{count:,}" if count else MISSING for count in lost)]
        for lost in sorted(columns_by_counts, key=sum, reverse=True)
    ]
    header = ["Columns", *(reason.capitalize() for reason in by_reason)]
    return [Table("Values dropped from each column, by reason", header, rows)] if rows else []
