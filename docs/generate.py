"""Write settings.md, layers.md and commands.md from the code: `python -m docs.generate`."""

import json
from pathlib import Path

import typer
from pydantic_core import PydanticUndefined

from windatlas.calibration import find_method, method_names
from windatlas.cli import app
from windatlas.cli.help import EXAMPLES, TASKS, example_lines, summary
from windatlas.layers import all_layers
from windatlas.settings import RecordSettings, Settings
from windatlas.settings.loading import known_keys
from windatlas.settings.model import PlacedSettings

MARK = "<!-- Generated below by `make docs`. -->\n"


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def _setting_row(key: str, field) -> list[str]:
    default = "required" if field.is_required() else ""
    if field.default not in (None, PydanticUndefined):
        default = f"`{json.dumps(field.default)}`"
    return [f"`{key}`", default, field.description]


def _heading(key: str) -> str:
    """The keys that several sections share are listed once."""
    section, _, name = key.partition(".")
    if section in ("source", "reference", "waves") and name in known_keys(RecordSettings):
        return "Every input: `[source]`, `[reference]` and `[waves]`"
    if section in ("source", "reference") and name in known_keys(PlacedSettings):
        return "An input that is a table: `[source]` and `[reference]`"
    return f"`[{section}]`" if name else "Top level"


def settings() -> str:
    sections: dict[str, dict[str, list[str]]] = {}
    for key, field in known_keys(Settings).items():
        if field.description:
            name = key.partition(".")[2] or key
            sections.setdefault(_heading(key), {})[name] = _setting_row(name, field)
    return "".join(
        f"\n## {heading}\n\n{_table(['Key', 'Default', 'Meaning'], list(rows.values()))}"
        for heading, rows in sections.items()
    )


def _dimensions(layer) -> list[str]:
    names = [dimension.name for dimension in layer.dimensions]
    return ["height", *names] if layer.has_height else names


def _layer_row(layer) -> list[str]:
    """Two columns, since five leave no room for the method on a phone."""
    facts = {
        "Units": layer.units,
        "Dimensions": ", ".join(_dimensions(layer)),
        "Needs": ", ".join(need.description for need in layer.needs),
    }
    summary = " ".join(f"{label}: {value}." for label, value in facts.items() if value)
    return [f"**{layer.title}**<br>`{layer.name}`", f"{layer.method}<br>*{summary}*"]


def layers() -> str:
    of_methods = dict.fromkeys(layer for name in reversed(method_names()) for layer in find_method(name).layers)
    return "\n" + _table(["Layer", "Method"], [_layer_row(layer) for layer in all_layers(list(of_methods))])


def _plain(text: str) -> str:
    """Help as Markdown, in which <output> would be a tag."""
    return text.replace("<", "&lt;")


def _parameter_row(parameter, context) -> list[str]:
    usage, meaning = parameter.get_help_record(context)
    if parameter.param_type_name == "argument":
        usage = parameter.metavar
    return [f"`{usage}`", _plain(" ".join(meaning.split()))]


def _command_section(name: str, program) -> str:
    command = program
    for word in name.split():
        command = command.commands[word]
    context = typer.Context(command, info_name=name)
    arguments = [each.metavar for each in command.params if each.param_type_name == "argument"]
    usage = " ".join(["windatlas", name, *arguments, "[OPTIONS]"])
    examples = "".join(f"$ {line}\n" for line in example_lines(name))
    table = _table(["Argument or option", "Meaning"], [_parameter_row(each, context) for each in command.params])
    return f"\n### {name}\n\n`{usage}`\n\n{_plain(command.help)}\n\n```console\n{examples}```\n\n{table}"


def commands() -> str:
    program = typer.main.get_command(app)
    full_names = {name.split()[0]: name for name in EXAMPLES}
    overview = [
        [f"[`{name}`](#{full_names[name].replace(' ', '-')})", summary(program.commands[name])]
        for names in TASKS.values()
        for name in names
    ]
    text = "\n" + _table(["Command", "What it does"], overview)
    for task, names in TASKS.items():
        text += f"\n## {task}\n" + "".join(_command_section(full_names[name], program) for name in names)
    return text


def pages() -> dict[Path, str]:
    files = {Path(__file__).parent / "reference" / f"{make.__name__}.md": make for make in (settings, layers, commands)}
    return {file: file.read_text("utf-8").split(MARK)[0] + MARK + make() for file, make in files.items()}


if __name__ == "__main__":
    for file, text in pages().items():
        file.write_text(text, "utf-8")
