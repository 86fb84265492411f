"""A command always tells its progress, since the log of a cluster job needs it as much as a terminal does."""

from windatlas.core.progress import Progress
from windatlas.render.progress import chosen_progress


def for_this_terminal() -> Progress:
    return chosen_progress(wanted=True)
