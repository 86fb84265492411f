"""What `--help` adds to the commands' own words, and the warning of an option that is given twice."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperGroup, TyperOption

from windatlas.core.errors import warn

TASKS = {
    "Get started": ("demo", "inspect", "init", "turbines"),
    "Build an atlas": ("plan", "fetch", "build", "verify", "deploy"),
    "See an atlas, or take it to another program": ("serve", "plot", "export"),
    "Report on an atlas": ("site", "area", "variability"),
    "Work with measurements": ("survey", "validate"),
}

# The arguments of each command's examples.
EXAMPLES = {
    "demo": ["", "my-demo"],
    "inspect": ["downloads", "mast.csv --json"],
    "init": ["--area 6 53.5 8 55 --period 1991 2024", "downloads", "point.csv.gz --lat 54.01 --lon 6.59"],
    "turbines": ["", "--json"],
    "plan": ["atlas.toml"],
    "fetch": ["atlas.toml"],
    "build": ["atlas.toml", "atlas.toml --output s3://bucket/atlases --overwrite"],
    "verify": ["atlases/north-sea"],
    "deploy kubernetes": ["atlas.toml --image my-registry/windatlas --workers 20"],
    "serve": ["atlases"],
    "plot": [
        "atlases/north-sea mean_wind_speed --height 150 -o wind.png",
        "atlases/north-sea return_value --select return_period=50 -o storms.pdf",
    ],
    "export": [
        "atlases/north-sea --lat 54.01 --lon 6.59 -o site.tab",
        "atlases/north-sea --bounds 6 53.5 7 54.5 -o grid.wrg",
        "atlases/north-sea --layer mean_wind_speed -o wind.tif",
    ],
    "site": [
        "atlases/north-sea --lat 54.01 --lon 6.59 -o site.html",
        "atlases/north-sea --lat 54.01 --lon 6.59 --height 150 --turbine IEA-15MW",
    ],
    "area": ["atlases/north-sea leases.geojson -o leases.html"],
    "variability": ["atlases/north-sea -o variability.html"],
    "survey": ["mast.csv -o mast.html"],
    "validate": [
        "atlases/north-sea mast.csv --lat 54.01 --lon 6.59 -o validation.html",
        "atlases/north-sea mast.csv --hub-height 150 --turbine IEA-15MW",
    ],
}


def example_lines(command: str) -> list[str]:
    """List the examples of a command, or of all the commands in a group."""
    return [
        f"windatlas {name} {arguments}".strip()
        for name, examples in EXAMPLES.items()
        if command in (name, name.split()[0])
        for arguments in examples
    ]


def epilog(command: str) -> str:
    lines = example_lines(command)
    heading = "Examples:" if len(lines) > 1 else "Example:"
    return "\n  ".join([f"\b\n{heading}", *lines])  # \b keeps the lines from being wrapped


def summary(command: Any) -> str:
    """Return the first paragraph of a command's help."""
    return " ".join(command.help.split("\n\n")[0].split())


class GroupedByTask(TyperGroup):
    """Lists the commands by task, and wraps a summary where typer would cut it."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, names in TASKS.items():
            with formatter.section(task):
                formatter.write_dl([(name.ljust(width), summary(self.commands[name])) for name in names])


class WarnsOfRepeats(TyperCommand):
    """Warns of an option that takes one value and is given several, since the parser silently keeps the last.

    It does not refuse, because a script may put its own value after a default.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count > 1 and isinstance(option, TyperOption) and not (option.multiple or option.is_flag):
                warn(
                    f"{max(option.opts, key=len)} is given {count} times, and only the last one counts. "
                    "Run the command once for each value."
                )
        return super().parse_args(ctx, args)
