"""The depths stage: a raster for each climate, duration and frequency, and their catalogue."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from raingrid.atlas.climates import build_climate, climate_tags
from raingrid.atlas.parameters import Parameters
from raingrid.atlas.scaled_model import ScaledModel
from raingrid.engine.stage import Context
from raingrid.engine.tiles import atlas_flags, write_rasters
from raingrid.errors import InputError
from raingrid.hydrology.climate import Climate
from raingrid.hydrology.durations import duration_label
from raingrid.hydrology.frequency import Frequency
from raingrid.methods.model import DepthModel, output_table
from raingrid.methods.registry import load_model
from raingrid.progress import track
from raingrid.spatial.grid import Grid
from raingrid.storage.digests import digest_of, file_digest, product_version
from raingrid.storage.rasters import Band
from raingrid.storage.small_cog import SMALL_SIDE_CELLS
from raingrid.writers.stac import Item, write_catalogue
from raingrid.writers.style import write_style

# Rasters are made in batches, to bound the values in one chunk, and the files open at once.
_CHUNK_VALUES = 8_000_000
_STRIP_CELLS = 2**13
# The folder, the start of the name, and the title.
_KINDS = (
    ("depths", "depth", "Rainfall depth"),
    ("limits", "lower", "Lower 90% confidence limit of rainfall depth"),
    ("limits", "upper", "Upper 90% confidence limit of rainfall depth"),
)

Layer = tuple[float, Frequency]


def run(context: Context) -> None:
    outputs = context.settings.outputs
    model = load_model(context.earlier_facts["parameters"]["model"])
    parameters = Parameters.among(context.earlier_files)
    durations_min, frequencies = output_table(model, outputs)
    layers = [(duration, frequency) for duration in durations_min for frequency in frequencies]
    if outputs.limits:
        _check_limits(model, parameters, layers[0])
    context.facts.update(
        durations=[duration_label(duration_min) for duration_min in durations_min],
        frequencies=[frequency.label for frequency in frequencies],
    )
    own = build_climate(context.earlier_facts)
    years = sorted(map(int, context.earlier_facts["maxima"]["gauge_years"]))
    tags = {"method": context.settings.method, **climate_tags(context.earlier_facts)}
    tags["build_id"] = context.facts["build_id"] = _build_id(context, parameters, tags)

    flags = _flags_in_every_cell(model, parameters, layers, atlas_flags(context))
    if shared := [flag for flag in flags[layers[0]] if all(flag in own for own in flags.values())]:
        tags["flags"] = ";".join(shared)

    items = []
    for climate in (own, *map(own.warmed, outputs.warming_c)):
        labels = _Labels(climate, tags | {"climate": climate.description}, flags, outputs.limits)
        bands = _write(context, parameters, ScaledModel(model, climate), layers, labels)
        items.append(Item(labels.folder or "depths", labels.tags, bands))
    write_catalogue(
        context.directory, parameters.grid, items, (years[0], years[-1]), outputs.attribution
    )
    write_style(context.output("style.qml"))
    if outputs.cube:
        from raingrid.writers.cube import write_cube  # netCDF4 is slow to import

        labels = _Labels(own, tags, flags, limits=False)
        rasters = {layer: context.output(*labels.bands(layer)) for layer in layers}
        path = context.output("depths.nc")
        write_cube(path, parameters.grid, rasters, tags, flags, outputs.attribution)


def _flags_in_every_cell(
    model: DepthModel, parameters: Parameters, layers: list[Layer], of_atlas: list[str]
) -> dict[Layer, list[str]]:
    """For each layer, the flags that a query would give at every cell that has a value."""
    everywhere: dict[float, list[str]] = {}
    for tile in parameters.grid.tiles(SMALL_SIDE_CELLS):
        fields = parameters.read(tile, (*model.parameters, *model.limit_parameters))
        has_value = np.isfinite(fields[model.parameters[0]])
        for duration_min in {duration for duration, _ in layers} if has_value.any() else ():
            raised = model.place_flags(fields, duration_min)
            everywhere[duration_min] = [
                flag
                for flag in everywhere.get(duration_min, raised)
                if flag in raised and (raised[flag] | ~has_value).all()
            ]
    flags = {}
    for duration_min, frequency in layers:
        own = model.flags(duration_min, frequency.return_period) + everywhere.get(duration_min, [])
        flags[duration_min, frequency] = list(dict.fromkeys([*of_atlas, *own]))
    return flags


def _build_id(context: Context, parameters: Parameters, tags: dict[str, str]) -> str:
    """From all that determines the rasters. They carry it, so it cannot come from their bytes."""
    outputs = context.settings.outputs
    maps = {name: file_digest(path) for name, path in parameters.files.items()}
    model = context.earlier_facts["parameters"]["model"]
    asked = context.facts, outputs.warming_c, outputs.limits
    trend = context.earlier_facts.get("trend")
    return digest_of([product_version(), maps, model, trend, tags, asked])[:16]


@dataclass(frozen=True)
class _Labels:
    """The names and descriptions of one climate's rasters."""

    climate: Climate
    tags: dict[str, str]
    flags: dict[Layer, list[str]]
    limits: bool

    @property
    def folder(self) -> str:
        return "" if self.climate.warming_c is None else f"warming_{self.climate.warming_c:g}c"

    def bands(self, layer: Layer) -> dict[str, Band]:
        """The depth, and its confidence interval if asked, by their place in the build."""
        duration_min, frequency = layer
        duration = duration_label(duration_min)
        rarity = f"return period {frequency.return_period:g} years"
        if frequency.label.startswith("ari"):
            rarity = f"average recurrence interval {frequency.recurrence_interval:g} years"
        about = [duration, rarity, *([self.climate.season] if self.climate.season else [])]
        if self.folder:
            about.append(f"at {self.climate.warming_c:g} °C of warming")
        tags = self.tags | {
            "duration": duration,
            "return_period": f"{frequency.return_period:g}",
            "recurrence_interval": f"{frequency.recurrence_interval:g}",
        }
        bands = {}
        for top, kind, title in _KINDS if self.limits else _KINDS[:1]:
            parts = top, self.folder, f"{kind}_{duration}_{frequency.label}.tif"
            band = Band(", ".join([title, *about]), "mm", tags)
            bands["/".join(filter(None, parts))] = band.flagged(self.flags[layer])
        return bands


def _write(
    context: Context,
    parameters: Parameters,
    model: DepthModel,
    layers: list[Layer],
    labels: _Labels,
) -> dict[str, Band]:
    grid, outputs = parameters.grid, context.settings.outputs
    side_cells = max(context.settings.compute.chunk_cells, SMALL_SIDE_CELLS)
    chunk_cells = math.prod(min(size, side_cells) for size in grid.shape)
    size = max(_CHUNK_VALUES // (chunk_cells * len(labels.bands(layers[0]))), 1)
    batches = [layers[start : start + size] for start in range(0, len(layers), size)]
    written: dict[str, Band] = {}
    for batch in track(batches, len(batches), "batches of depth rasters"):
        bands = {name: band for layer in batch for name, band in labels.bands(layer).items()}
        function = _Depths(parameters, model, batch, outputs.limits)
        write_rasters(context, grid, function, bands, attribution=outputs.attribution)
        written |= bands
    return written


def _check_limits(model: DepthModel, parameters: Parameters, layer: Layer) -> None:
    corner = parameters.grid.window(0, 0, 1, 1).padded(1)
    fields = parameters.read(corner, (*model.parameters, *model.limit_parameters))
    if model.limit_factor(fields, layer[0], layer[1].return_period) is None:
        raise InputError(
            f"outputs.limits is set, but the {model.name} model has no confidence intervals"
        )


@dataclass(frozen=True)
class _Depths:
    """Gives a window's depths for each layer, each followed by its confidence interval if asked."""

    parameters: Parameters
    model: DepthModel
    layers: list[Layer]
    limits: bool

    def __call__(self, window: Grid) -> np.ndarray:
        names = (*self.model.parameters, *(self.model.limit_parameters if self.limits else ()))
        fields = self.parameters.read(window.padded(1), names)
        shape = (len(self.layers), len(_KINDS) if self.limits else 1, *window.shape)
        values = np.full(shape, np.nan, dtype=np.float32)
        for rows, columns in _strips(np.isfinite(fields[names[0]][1:-1, 1:-1])):
            rimmed = slice(rows.start, rows.stop + 2), slice(columns.start, columns.stop + 2)
            strip = {name: field[rimmed].copy() for name, field in fields.items()}
            self._fill(values[..., rows, columns], strip)
        return values

    def _fill(self, values: np.ndarray, fields: dict[str, np.ndarray]) -> None:
        """A duration's return periods are taken at once, as they share much of the work."""
        first = 0
        for duration_min, layers in groupby(self.layers, key=lambda layer: layer[0]):
            periods = np.array([frequency.return_period for _, frequency in layers])
            own, first = values[first : first + len(periods)], first + len(periods)
            arguments = fields, duration_min, periods[:, None, None]
            depth_mm = self.model.depth_mm(*arguments)
            own[:, 0] = depth_mm[..., 1:-1, 1:-1]
            if self.limits and (factor := self.model.limit_factor(*arguments)) is not None:
                own[:, 1:] = np.stack([depth_mm / factor, depth_mm * factor], 1)[..., 1:-1, 1:-1]


def _strips(has_value: np.ndarray) -> Iterator[tuple[slice, slice]]:
    """Bands of rows, cut to the columns that have values, and small enough for the CPU's cache."""
    height = max(_STRIP_CELLS // has_value.shape[1], 16)
    for top in range(0, len(has_value), height):
        if len(columns := np.flatnonzero(has_value[top : top + height].any(axis=0))):
            yield slice(top, top + height), slice(columns[0], columns[-1] + 1)
