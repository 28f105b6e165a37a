"""One published state of a build's folder, and what every query needs of it."""

import logging
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from raingrid.atlas.climates import WarmingRates, asked_climate, build_climate
from raingrid.atlas.interpolation import Patches
from raingrid.atlas.parameters import Parameters
from raingrid.atlas.places import Columns, Pair, Sites, site_table, why_no_value
from raingrid.atlas.scaled_model import ScaledModel
from raingrid.errors import InputError
from raingrid.hydrology.climate import Climate
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.hydrology.frequency import Aeps, Frequency, Years, with_aeps
from raingrid.hydrology.sliding import sliding_factor
from raingrid.methods.registry import load_model
from raingrid.storage.digests import file_digest
from raingrid.storage.manifest import MANIFEST

log = logging.getLogger(__name__)

# Smaller rasters are always digested; larger ones only if touched since the manifest was.
_ALWAYS_DIGESTED_BYTES = 2**19
_PUBLISHING_S = 2


class FinishedBuild:
    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        model = manifest["stages"].get("parameters", {}).get("model")
        if model is None:
            raise InputError("this build stopped before its parameters; build on", folder)
        self.folder, self.manifest = folder.absolute(), manifest
        self.model = load_model(model)
        self.parameters = Parameters.among({key: self.folder / key for key in manifest["files"]})
        self.climate = build_climate(manifest["stages"])
        self._sound: set[tuple[Path, int, int]] = set()

    def check_rasters(self) -> None:
        """Refuse a parameter raster that is not the one that the build wrote."""
        needed = {*self.model.parameters, *self.model.limit_parameters}
        published = (self.folder / MANIFEST).stat()
        for name, path in self.parameters.files.items():
            if not path.exists():
                if name in needed:
                    raise InputError("this file is missing; build again", path)
                continue
            status = path.stat()
            state = path, status.st_size, status.st_ctime_ns
            is_suspect = (
                status.st_size <= _ALWAYS_DIGESTED_BYTES
                or status.st_mtime > published.st_mtime
                or status.st_ctime > published.st_ctime + _PUBLISHING_S
            )
            if is_suspect and state not in self._sound:
                if file_digest(path) != self.manifest["files"][f"parameters/{path.name}"]:
                    cause = "this file was changed after the build, so its depths cannot be trusted"
                    raise InputError(f"{cause}; build again, or restore it", path)
                self._sound.add(state)

    @cached_property
    def baseline(self) -> Climate:
        """``climate`` with its warming, even where that takes a reading of every maximum."""
        return build_climate(self.manifest["stages"], self.folder / "maxima.csv")

    def model_for(
        self,
        allowance: float | str,
        warming_c: float | None,
        scenario: str | None,
        year: int | None,
        rates: WarmingRates | None,
    ) -> ScaledModel:
        own = self.climate if warming_c is None and scenario is None else self.baseline
        asked = allowance, warming_c, scenario, year, rates
        return ScaledModel(self.model, asked_climate(own, self.manifest["stages"], *asked))

    def table(
        self,
        durations: Sequence[str] | None,
        return_periods: Years,
        recurrence_intervals: Years,
        aeps: Aeps = None,
    ) -> tuple[list[float], list[Frequency]]:
        """What is not asked for is as in the build's own rasters."""
        built = self.manifest["settings"]["outputs"]
        durations = built["durations"] if durations is None else durations
        return_periods = with_aeps(return_periods, aeps)
        if return_periods is None and recurrence_intervals is None:
            recurrence_intervals = built["recurrence_intervals"]
            return_periods = self.model.periods_beside(
                built["return_periods"], recurrence_intervals
            )
        return self.model.table(durations, return_periods, recurrence_intervals)

    def locate(
        self, at: Pair | None, lonlat: Pair | None, sites: "Sites | None", crs: str | None
    ) -> tuple[Columns, Patches]:
        """The sites and their cells. Some sites may lack a value, but not all."""
        grid = self.parameters.grid
        places = site_table(grid.crs, at, lonlat, sites, crs)
        names = (*self.model.parameters, *self.model.limit_parameters)
        positions_m = np.array([places["easting"], places["northing"]])
        patches = Patches.around(
            self.parameters, names, *positions_m, is_bilinear=self.model.is_bilinear
        )
        if not patches.has_value.all():
            settings = self.manifest["settings"]
            if sites is None:
                raise InputError(why_no_value(grid, settings, at, lonlat, crs))
            first = tuple(positions_m[:, np.argmin(patches.has_value)])
            cause = "no coordinates"
            if np.isfinite(first).all():
                cause = why_no_value(grid, settings, first, lonlat=None, crs=None)
            empty, count = places["site_id"][~patches.has_value], len(patches.has_value)
            cause = f"{len(empty)} of {count} sites have no value; site {empty[0]} has {cause}"
            if len(empty) == count:
                raise InputError(cause, sites if isinstance(sites, str | os.PathLike) else None)
            log.warning("%s", cause)
        return places, patches

    def sliding_mm(self, duration_min: float, depth_mm: float, fixed: bool) -> float:
        self.model.check_duration(duration_min)
        if not 0 < depth_mm < np.inf:
            raise InputError(f"the depth must be a number of mm above 0, not {depth_mm}")
        if not fixed:
            return depth_mm
        if duration_min % DAY_MIN:
            raise InputError(
                f"a fixed duration is a whole number of days, not {duration_label(duration_min)}: "
                "the conversion is for gauges that are read once a day"
            )
        own = self.manifest["stages"]["maxima"].get("sliding_factors")
        factor = self.model.sliding_factor(duration_min) or sliding_factor(duration_min, own=own)
        return depth_mm * factor
