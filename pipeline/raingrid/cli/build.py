"""Commands that build an atlas, export it, and write the demo."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from raingrid.cli.options import Config, Overrides
from raingrid.errors import writing


def build(
    config: Config,
    overrides: Overrides = None,
    until: Annotated[str | None, Option(metavar="STAGE", help="Stop after this stage.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A dask.distributed scheduler.")
    ] = None,
) -> None:
    """Build an atlas, rerunning only the stages that are out of date."""
    from raingrid import building
    from raingrid.config.loading import parse_overrides
    from raingrid.methods.config import load_settings

    building.update(load_settings(config, parse_overrides(overrides or [])), until, scheduler)


def export(
    build: Annotated[Path, Argument(metavar="BUILD", help="The folder of a build.")],
    path: Annotated[Path, Argument(metavar="OUT.zip", help="It must not exist yet.")],
    depths: Annotated[
        bool, Option("--depths", help="Include the depth rasters, for a GIS or diff.")
    ] = False,
) -> None:
    """Write a build as one small zip, which every query takes in place of the folder."""
    from raingrid.storage import exports

    exports.export(build, path, depths=depths)
    print(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB)")


def demo(directory: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")]) -> None:
    """Write a made-up gauge network and DIR/config.toml."""
    from raingrid.demo.files import write_demo

    with writing(directory):
        config = write_demo(directory)
    print(f"Wrote a made-up network. Next: raingrid build {config}")
