"""The STAC Collection of one atlas, whose assets are its Zarr stores."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from windatlas.catalog import names, stac
from windatlas.catalog.layers import LayerStore

ZARR = "application/vnd.zarr; version=3"
_STORES = {
    "layers": "The layers: maps of the wind climate",
    "series": "The wind series at every cell and height",
}


def make_collection(stores: Sequence[LayerStore], sizes: Mapping[str, int]) -> dict[str, Any]:
    """`stores` are the layers and, if it is kept, the series. `sizes` are the bytes of the atlas's files."""
    layers, attributes = stores[0], stores[0].attributes
    licence, credit = attributes.get("license", "other"), attributes.get("attribution")
    is_identifier = re.fullmatch(r"[\w.+-]+", licence, re.ASCII)
    description = [attributes["summary"], credit, None if is_identifier else f"Licence: {licence}"]
    assets = {key: _asset(key, store, sizes) for key, store in zip(_STORES, stores, strict=False)}
    heights = layers.coordinate("height")
    assets["thumbnail"] = {
        "href": f"./{names.thumbnail_key(min(heights, key=lambda height: abs(height - 100)))}",
        "type": "image/png",
        "roles": ["thumbnail"],
    }
    return {
        "type": "Collection",
        "stac_version": names.STAC_VERSION,
        "stac_extensions": names.extensions("datacube", "projection", "file", "processing", "zarr"),
        "id": layers.name,
        "title": attributes["title"],
        "description": "\n\n".join(stac.plain_text(text) for text in description if text),
        "keywords": ["wind", "wind atlas", "climate"],
        "license": licence if is_identifier else "other",
        "providers": [{"name": "windatlas", "roles": ["processor"], **stac.processing(layers)}],
        "extent": {
            "spatial": {"bbox": [stac.bbox(layers)]},
            "temporal": {"interval": [stac.interval(attributes)]},
        },
        "summaries": {"windatlas:height": heights},
        names.FORMAT_FIELD: attributes["atlas_format"],
        names.BUILD_FIELD: attributes["build_id"],
        **_cube(layers),
        "links": [
            *(stac.link(rel, f"../{names.CATALOG}") for rel in ("root", "parent")),
            *(
                stac.link("item", f"./{names.item_key(layers.name, height)}", "application/geo+json")
                for height in layers.item_heights
            ),
        ],
        "assets": assets,
    }


def _asset(key: str, store: LayerStore, sizes: Mapping[str, int]) -> dict[str, Any]:
    return {
        "href": f"./{key}.zarr",
        "type": ZARR,
        "title": _STORES[key],
        "roles": ["data"],
        "file:size": sum(size for file, size in sizes.items() if file.startswith(f"{key}.zarr/")),
        "zarr:zarr_format": 3,
        "zarr:consolidated": True,
        "zarr:node_type": "group",
        "bands": [
            {"name": name, "description": array.attrs["long_name"], "unit": array.attrs["units"]}
            for name, array in store.variables.items()
        ],
        **stac.projection(store.crs, store.shape, store.transform),
        **_cube(store),
    }


def _cube(store: LayerStore) -> dict[str, Any]:
    dimensions = dict.fromkeys(name for variable in store.variables for name in store.dimensions(variable))
    return {
        "cube:dimensions": {name: _dimension(store, name) for name in dimensions},
        "cube:variables": {
            name: {
                "type": "data",
                "dimensions": list(store.dimensions(name)),
                "description": array.attrs["long_name"],
                "unit": array.attrs["units"],
            }
            for name, array in store.variables.items()
        },
    }


def _dimension(store: LayerStore, name: str) -> dict[str, Any]:
    if (own := store.arrays[name].attrs).get("axis") == "T":
        return {"type": "temporal", "extent": stac.interval(own), "step": f"PT{own['time_step_seconds']}S"}
    values, attributes = store.coordinate(name), store.arrays[name].attrs
    if name in store.grid_dimensions:
        axis, code = attributes["axis"].lower(), store.crs.to_json_dict().get("id", {})
        system = code["code"] if code.get("authority") == "EPSG" else store.crs.to_wkt()
        step = store.transform[0 if axis == "x" else 4]
        return {
            "type": "spatial",
            "axis": axis,
            "extent": [values[0], values[-1]],
            "step": step,
            "reference_system": system,
        }
    described = {"description": attributes["long_name"], "values": values} | (
        {"unit": attributes["units"]} if "units" in attributes else {}
    )
    return described | ({"type": "spatial", "axis": "z"} if name == "height" else {"type": name})
