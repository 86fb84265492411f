"""How to install more of windatlas. It is on no package registry, so every way starts from a clone."""

UPGRADE = "Upgrade windatlas by running `git pull` and `pip install .` in your clone of it"


def install_extra(extra: str) -> str:
    return f'run `pip install ".[{extra}]"` in your clone of windatlas'
