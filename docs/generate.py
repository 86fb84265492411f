"""Write the tables of settings.md and layers.md from the code: `python -m docs.generate`."""

import json
from pathlib import Path

from pydantic_core import PydanticUndefined

from windatlas.calibration import find_method, method_names
from windatlas.layers import all_layers
from windatlas.settings import RecordSettings, Settings
from windatlas.settings.documents import known_keys

MARK = "<!-- Generated below by `make docs`. -->\n"


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def _setting_row(key: str, field) -> list[str]:
    default = "required" if field.is_required() else ""
    if field.default not in (None, PydanticUndefined):
        default = f"`{json.dumps(field.default)}`"
    return [f"`{key}`", default, field.description]


def settings() -> str:
    shared = known_keys(RecordSettings)
    sections: dict[str, list[list[str]]] = {
        "Top level": [],
        "Every record": [_setting_row(key, field) for key, field in shared.items()],
    }
    for key, field in known_keys(Settings).items():
        table, _, name = key.partition(".")
        is_record = f"{table}.url" in known_keys(Settings)
        if field.description and not (is_record and name in shared):
            sections.setdefault(f"`[{table}]`" if name else "Top level", []).append(_setting_row(name or key, field))
    return "".join(f"\n## {title}\n\n{_table(['Key', 'Default', 'Meaning'], rows)}" for title, rows in sections.items())


def _dimensions(layer) -> list[str]:
    names = [dimension.name for dimension in layer.dimensions]
    return ["height", *names] if layer.has_height else names


def layers() -> str:
    of_methods = dict.fromkeys(layer for name in reversed(method_names()) for layer in find_method(name).layers)
    rows = [
        [
            f"`{layer.name}`",
            layer.units,
            ", ".join(_dimensions(layer)),
            layer.method,
            ", ".join(need.description for need in layer.needs),
        ]
        for layer in all_layers(list(of_methods))
    ]
    return "\n" + _table(["Layer", "Units", "Dimensions", "Method", "Needs"], rows)


def pages() -> dict[Path, str]:
    files = {Path(__file__).parent / "reference" / f"{make.__name__}.md": make for make in (settings, layers)}
    return {file: file.read_text("utf-8").split(MARK)[0] + MARK + make() for file, make in files.items()}


if __name__ == "__main__":
    for file, text in pages().items():
        file.write_text(text, "utf-8")
