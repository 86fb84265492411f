"""`windatlas deploy kubernetes`, and `deploy job`, which its manifest runs."""

from typing import Annotated

import typer

from windatlas.cli.help import WarnsOfRepeats, epilog
from windatlas.cli.options import ConfigArgument, OverwriteOption
from windatlas.cli.printing import for_this_terminal

deploy = typer.Typer(
    help="Run a build on Kubernetes.", epilog=epilog("deploy"), no_args_is_help=True, rich_markup_mode=None
)


@deploy.command(cls=WarnsOfRepeats, epilog=epilog("deploy kubernetes"))
def kubernetes(
    config: ConfigArgument,
    image: Annotated[
        str | None, typer.Option("--image", metavar="IMAGE", help="The container image, built from deploy/Dockerfile.")
    ] = None,
    namespace: Annotated[
        str | None, typer.Option(metavar="NAME", help="The namespace to run in. The default is kubectl's.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=5000, help="The number of worker pods, each of one core and 2 GB. The default is 4."
        ),
    ] = None,
    secret: Annotated[
        str | None, typer.Option(metavar="NAME", help="A Secret whose keys become environment variables.")
    ] = None,
    service_account: Annotated[
        str | None, typer.Option(metavar="NAME", help="A service account with access to the storage.")
    ] = None,
    hours: Annotated[
        int, typer.Option(metavar="N", min=1, max=8760, help="Give up and free the cluster after this many hours.")
    ] = 6,
    overwrite: OverwriteOption = False,
) -> None:
    """Print a DaskJob manifest for `kubectl apply -f -`.

    The options replace the settings of the same names under [cluster].
    """
    from windatlas.cluster.kubernetes import manifest
    from windatlas.settings import load_settings

    settings = load_settings(config, workers=workers)
    options = {"image": image, "namespace": namespace, "secret": secret, "service_account": service_account}
    print(manifest(settings, options, hours=hours, overwrite=overwrite), end="")


@deploy.command(cls=WarnsOfRepeats, hidden=True)
def job(overwrite: OverwriteOption = False) -> None:
    """Build from the settings in WINDATLAS_SETTINGS. This is what a DaskJob's pod runs."""
    from windatlas.cluster.kubernetes import carried_settings

    settings = carried_settings()
    from windatlas.pipeline.build import build

    built = build(settings, overwrite=overwrite, progress=for_this_terminal())
    print(f"Published {built.plan.folder}." if built.is_new else f"{built.plan.folder} is published already.")
