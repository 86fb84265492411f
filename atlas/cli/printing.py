"""How the commands print progress, sizes, JSON and reports."""

import json
import math
import shlex
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windatlas.core.progress import Progress
from windatlas.render.progress import chosen_progress

if TYPE_CHECKING:
    from windatlas.studies.report import Report


_BYTE_UNITS = ("B", "kB", "MB", "GB", "TB", "PB")


def describe_bytes(count: float) -> str:
    """Write a size, such as "512 B", "3.2 MB" and "320 MB"."""
    power = min(int(math.log10(max(count, 1))) // 3, len(_BYTE_UNITS) - 1)
    amount = count / 1000**power
    decimals = 1 if power > 0 and amount < 100 else 0
    return f"{amount:.{decimals}f} {_BYTE_UNITS[power]}"


def list_numbers(numbers: Iterable[float]) -> str:
    """List numbers, such as "10, 62.5, 100"."""
    return ", ".join(f"{number:zg}" for number in numbers)


def command_line(*arguments: object) -> str:
    """Write a windatlas command that works as printed, also where the program is not on the PATH."""
    return shlex.join([*_program(), *map(str, arguments)])


def _program() -> list[str]:
    started_as = Path(sys.argv[0])
    if started_as.name == "__main__.py":
        return [sys.executable, "-m", "windatlas"]
    on_path = shutil.which("windatlas")
    is_on_path = on_path is not None and Path(on_path).resolve() == started_as.resolve()
    return [sys.argv[0] if started_as.name == "windatlas" and not is_on_path else "windatlas"]


def print_json(document: Any) -> None:
    """Print a document as strict JSON."""
    print(json.dumps(_as_json_types(document), indent=2, allow_nan=False))


def _as_json_types(value: Any) -> Any:
    """Turn NumPy's values into Python's, and NaN and infinity, which JSON lacks, into null."""
    if isinstance(value, dict):
        return {str(key): _as_json_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json_types(item) for item in value]
    if hasattr(value, "tolist"):
        return _as_json_types(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _as_typed(address: str, output: str) -> str:
    """Name a file that was written for `output` in the folder as the user typed it. A URL loses its credentials."""
    from windatlas.storage.location import Location

    file = Location.of(address)
    return str(Path(output).with_name(file.name)) if file.is_local else str(file)


def print_written(addresses: Sequence[str], output: str) -> None:
    """Say on standard error which files were written for `output`."""
    print(f"Wrote {', '.join(_as_typed(address, output) for address in addresses)}.", file=sys.stderr)


def print_described(description: str, output: str) -> None:
    """Print a `description` of what was written, with the full address of `output` put back as it was typed."""
    from windatlas.storage.location import Location

    print(description.replace(str(Location.of(output)), _as_typed(output, output), 1))


def save_and_print(report: "Report", outputs: Sequence[str] | None, as_json: bool) -> None:
    """Write a report to each output, and then print it as text or as JSON."""
    for output in outputs or []:
        print_written(report.save(output), output)
    if as_json:
        print_json(report.to_dict())
    else:
        print(report)


def for_this_terminal() -> Progress:
    """Choose a command's progress. It always has one, as the log of a cluster job needs it as much as a terminal."""
    return chosen_progress(wanted=True)
