"""`windatlas verify`."""

import sys
from typing import Annotated

import typer

from windatlas.cli.options import AtlasArgument
from windatlas.cli.printing import describe_bytes


def verify(
    atlas: AtlasArgument,
    quick: Annotated[bool, typer.Option("--quick", help="Check sizes only, without reading every byte.")] = False,
) -> None:
    """Check that a published atlas is whole and consistent."""
    from windatlas.published.atlas import Atlas
    from windatlas.published.verify import verify

    verdict = verify(Atlas(atlas), quick)
    for file, problem in verdict.problems.items():
        print(f"{file}: {problem}")
    if not verdict.ok:
        print("error: The atlas is not whole. Restore those files, or build it with --overwrite.", file=sys.stderr)
        raise typer.Exit(1)
    check = "size" if quick else "checksum"
    message = f"Whole: {verdict.files:,} files, {describe_bytes(verdict.bytes)}, checked by {check}."
    if verdict.empty_shards:
        message += f" {verdict.empty_shards:,} shards are empty, as they were written."
    print(message)
