"""Record a release's interface, once, in a checkout of it: `python -m tests.format.make_interface NAME`."""

import inspect
import json
import re
import sys
import tempfile
from pathlib import Path

import typer

import windatlas
from tests import conftest  # noqa: F401 (its environment keeps all to loopback)
from tests import test_released_interface as described
from tests.format.results import key_paths, make_documents, make_results

WIDTH = 120
# The public members of each result: those that docs/reference/python.md names.
_STUDY = "html save to_dict"
MEMBERS = {
    "open": "has_series layers name series url __getitem__",
    "site": f"layers series to_dataframe {_STUDY}",
    "area": f"rose table {_STUDY}",
    "variability": f"annual maps {_STUDY}",
    "survey": f"table cleaned {_STUDY}",
    "validate": f"table at_hub cleaned concurrent long_term save_cleaned {_STUDY}",
    "serve": "url close",
}


def _arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([one.replace(annotation=one.empty) for one in parameters]))[1:-1]


def _entry(key, value):
    key = key if re.fullmatch(r"\w+", key) else json.dumps(key)
    line = f"{key} = {json.dumps(value)}"
    if isinstance(value, str) or len(line) <= WIDTH:
        return line
    rows = ["   "]
    for item in value:
        word = f" {json.dumps(item)},"
        if len(rows[-1] + word) > WIDTH:
            rows.append("   ")
        rows[-1] += word
    return "\n".join([f"{key} = [", *rows, "]"])


def _tables(folder):
    """(name, entries) of each table of the record."""
    public = {name: getattr(windatlas, name) for name in windatlas.__all__ if name != "__version__"}
    errors = {name: value for name, value in public.items() if inspect.isclass(value) and issubclass(value, Exception)}
    yield "functions", {name: _arguments(value) for name, value in public.items() if name not in errors}
    yield "exceptions", {name: [base.__name__ for base in error.__bases__] for name, error in errors.items()}

    results = make_results(folder)
    for function, names in MEMBERS.items():
        members = {name: getattr(results[function], name) for name in names.split()}
        methods = {name: _arguments(member) for name, member in members.items() if inspect.ismethod(member)}
        types = {name: type(member).__name__ for name, member in members.items() if name not in methods}
        yield f"results.{function}.attributes", types
        yield f"results.{function}.methods", methods

    yield "commands", described.describe_commands(typer.main.get_command(described.app))
    yield "settings", {"keys": described.describe_settings()}
    fields = described.known_keys(described.Settings)
    choices = {key: described.choices_of(field.annotation) for key, field in fields.items()}
    yield "settings.choices", {key: values for key, values in choices.items() if values}

    recorded = set()  # a second call of a study adds only the keys that the first lacked
    for call, document in make_documents(results, folder).items():
        by_parent = {}
        for parent, key in key_paths(document):
            if (path := (call.removesuffix(" of hourly wind"), parent, key)) not in recorded:
                recorded.add(path)
                by_parent.setdefault(parent, []).append(key)
        yield f"keys.{json.dumps(call)}", by_parent


def main(release):
    lines = [f"# The interface of release {release}, as tests.format.make_interface wrote it. Never change it."]
    with tempfile.TemporaryDirectory() as folder:
        for name, entries in _tables(Path(folder)):
            lines += ["", f"[{name}]", *(_entry(key, value) for key, value in entries.items())]
    (Path(__file__).parents[1] / f"released_interface_{release}.toml").write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
