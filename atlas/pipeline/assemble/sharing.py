"""Cut a list of jobs into tasks. The cut goes by the atlas alone, so a build can resume on any number of workers."""

from collections.abc import Sequence
from itertools import accumulate, groupby

from windatlas.core.arrays import ceil_div


def even_shares(costs: Sequence[int], usual_cost: int) -> list[range]:
    """Runs of jobs that cost about the same, and about `usual_cost` at most unless a single job costs more."""
    total = sum(costs)
    count = ceil_div(total, usual_cost)
    if count > 1:
        count += count % 2  # machines have an even number of cores, and an odd task would leave half of two idle
    middles = [end - cost // 2 for end, cost in zip(accumulate(costs), costs, strict=True)]
    groups = (list(jobs) for _, jobs in groupby(range(len(costs)), lambda job: (middles[job] - 1) * count // total))
    return [range(jobs[0], jobs[-1] + 1) for jobs in groups]
