"""`windatlas serve`."""

from contextlib import suppress
from typing import Annotated

import typer


def serve(
    output: Annotated[
        str,
        typer.Argument(metavar="OUTPUT", help="The path or URL of the folder of atlases, which holds catalog.json."),
    ],
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            max=65535,
            help="The port to listen on. The default is 8000, or a free one if that is taken.",
        ),
    ] = None,
) -> None:
    """Serve the map viewer and the catalogue, to this computer only."""
    from windatlas.published.server import Server
    from windatlas.storage.location import Location

    with Server(Location.of(output), port) as server, suppress(KeyboardInterrupt):
        print(f"The viewer is at {server.url} (Ctrl-C stops it).", flush=True)
        server.serve_forever()
