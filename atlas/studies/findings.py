"""Findings are dataclasses; `to_dict()` and the JSON give them as plain dicts and lists."""

from dataclasses import field, fields, is_dataclass
from typing import Any


def omitted_if_none() -> Any:
    """Declare a field that the document leaves out where other fields would hold null."""
    return field(default=None, metadata={"omitted_if_none": True})


def as_document(finding: Any) -> Any:
    """Turn dataclasses into dicts in the order of their fields, at any depth."""
    if is_dataclass(finding):
        return {
            member.name: as_document(getattr(finding, member.name))
            for member in fields(finding)
            if getattr(finding, member.name) is not None or not member.metadata.get("omitted_if_none")
        }
    if isinstance(finding, dict):
        return {key: as_document(value) for key, value in finding.items()}
    if isinstance(finding, list):
        return [as_document(item) for item in finding]
    return finding
