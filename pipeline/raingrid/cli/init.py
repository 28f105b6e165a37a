"""The command that starts a project."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def init(
    directory: Annotated[
        Path, Argument(metavar="DIR", help="The folder that holds your files.")
    ] = Path(),
    config: Annotated[
        Path | None, Option(metavar="FILE", help="Where to write. Default: DIR/config.toml.")
    ] = None,
) -> None:
    """Say what each file in a folder is, ask what they leave open, and write a config for them."""
    from raingrid.init.first_config import write_first_config
    from raingrid.methods.registry import ATLAS_METHODS, RECOMMENDED_METHOD

    method_line = f'method = "{RECOMMENDED_METHOD}"    # one of {", ".join(ATLAS_METHODS)}'
    config = config or directory / "config.toml"
    for line in write_first_config(directory, config, method_line):
        print(line)
