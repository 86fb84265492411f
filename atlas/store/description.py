"""An atlas in a few lines, from its STAC Collection alone, so that showing it makes no request."""

from collections.abc import Mapping
from typing import Any

from windatlas.core.wording import plural

Collection = Mapping[str, Any]


def key_facts(collection: Collection) -> list[str]:
    """The title, the description, and an indented table."""
    dimensions = collection["cube:dimensions"]
    start, end = collection["extent"]["temporal"]["interval"][0]
    west, south, east, north = collection["extent"]["spatial"]["bbox"][0]
    series = collection["assets"].get("series")
    facts = {
        "Period": f"{start[:10]} to {end[:10]}",
        "Area": f"latitude {south:zg} to {north:zg}, longitude {west:zg} to {east:zg}",
        "Heights": ", ".join(f"{height:g}" for height in dimensions["height"]["values"]) + " m",
        "Turbines": ", ".join(dimensions["turbine"]["values"]) if "turbine" in dimensions else "",
        "Layers": str(len(_variables(collection))),
        "Series": ", ".join(_variables(series)) if series else "not stored",
    }
    sentences = [_one_line(collection[key]) for key in ("title", "description")]
    return [*sentences, *(f"  {label:<10}{_one_line(fact)}" for label, fact in facts.items() if fact)]


def layer_list(collection: Collection) -> list[str]:
    """An indented table of each layer's name, meaning and unit."""
    layers = _variables(collection)
    width = max(map(len, layers))
    rows = [f"  {name:<{width}}  {layer['description']}{_unit(layer)}" for name, layer in layers.items()]
    return [f"Its {plural(len(layers), 'layer')}:", *rows]


def _variables(cube: Collection) -> dict[str, Any]:
    return {name: variable for name, variable in cube["cube:variables"].items() if variable["type"] == "data"}


def _unit(layer: Collection) -> str:
    return "" if layer.get("unit", "1") == "1" else f" ({layer['unit']})"


def _one_line(text: str) -> str:
    return " ".join(text.split())
