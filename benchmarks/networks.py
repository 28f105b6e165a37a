"""The real networks of a data folder, read through the configs that ship."""

import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import raingrid
from raingrid.config.settings import Settings
from raingrid.gauges.prepare import prepare
from raingrid.gauges.records import Network
from raingrid.methods.config import load_settings
from raingrid.methods.fitting import StepInput
from raingrid.readers.network import read_network
from raingrid.storage.paths import expand
from raingrid.storage.scores import scored_inputs
from raingrid.validation.cross_validation import step_input

CONFIGS = Path(__file__).resolve().parents[1] / "configs"

Rows = list[list[str]]  # a table for the manual, with its header


@dataclass(frozen=True)
class Networks:
    """``data`` has a folder for each network. Archives are unpacked, once, into ``scratch``."""

    data: Path
    scratch: Path

    def config(self, name: str) -> tuple[Path, dict[str, Any]]:
        """A config, and the overrides that point it at the data and the scratch folder."""
        config, network = CONFIGS / f"{name}.toml", name.split("-")[0]
        folder = self.data / network
        if (folder / "unpack").exists():
            unpack, folder = folder / "unpack", self.scratch / "inputs" / network
            if not folder.exists():
                subprocess.run(["bash", unpack, folder], check=True)
        inputs = load_settings(config).inputs
        paths = {f"inputs.{key}": str(folder / own[0].name) for key, own in inputs if own}
        return config, paths | {"outputs.directory": str(self.scratch / name)}

    def build(self, name: str, **overrides: str) -> raingrid.Atlas:
        """In a folder of its own for these overrides, whose keys have "__" for the dot."""
        config, located = self.config(name)
        located["outputs.directory"] = str(self.scratch / "-".join([name, *overrides.values()]))
        dotted = {key.replace("__", "."): value for key, value in overrides.items()}
        return raingrid.build(config, located | dotted)

    def read(
        self, name: str, overrides: Mapping[str, Any] | None = None
    ) -> tuple[Network, Settings, dict[str, list[Path]]]:
        config, located = self.config(name)
        settings = load_settings(config, {**located, **(overrides or {})})
        inputs = {key: expand(getattr(settings.inputs, key)) for key in scored_inputs(settings)}
        return read_network(inputs, settings.reading, settings.grid.crs), settings, inputs

    def prepared(self, name: str, overrides: Mapping[str, Any] | None = None) -> StepInput:
        """The whole network, as a method is given it."""
        network, settings, inputs = self.read(name, overrides)
        return step_input(prepare(network, settings), network.crs, settings, inputs)

    def goerlitz(self) -> StepInput:
        """One 5-minute series, whose file gives no position."""
        stations = self.scratch / "goerlitz.csv"
        stations.write_text("station_id,lon,lat\nseries_5min,14.95,51.16\n")
        only = dict.fromkeys(("inputs.maxima", "inputs.elevation"))
        series = str(self.data / "goerlitz" / "series_5min.csv.gz")
        paths = {"inputs.stations": str(stations), "inputs.subdaily": series}
        return self.prepared("wupper", only | paths)
