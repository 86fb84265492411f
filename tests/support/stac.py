"""Validation of published STAC against the schemas on this disk."""

import json

import pystac
from pystac.validation import JsonSchemaSTACValidator


def validated_catalog(output, shared):
    """The catalogue under `output`, with every object in it valid. No schema is fetched."""
    validator, schemas = JsonSchemaSTACValidator(allow_list=[]), shared / "schemas"
    for file in schemas.rglob("*.json"):
        validator.schema_cache.setdefault(
            f"https://{file.relative_to(schemas).as_posix()}", json.loads(file.read_text())
        )

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    # The files as they are, since pystac mends some faults when it reads them.
    for file in [output / "catalog.json", *output.glob("*/collection.json"), *output.glob("*/items/*.json")]:
        pystac.validation.validate_dict(json.loads(file.read_text(), parse_constant=refuse), validator=validator)
    return pystac.Catalog.from_file(str(output / "catalog.json"))
