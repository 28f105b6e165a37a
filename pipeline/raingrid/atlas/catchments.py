"""Depths and rarity over catchments (Fitzgerald, Section 8.2)."""

import logging
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property, partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from raingrid.atlas.catchment_cells import CatchmentCells, Piece, SiteCells
from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.interpolation import Quantity
from raingrid.atlas.places import Columns
from raingrid.atlas.query import Query, check_near_site
from raingrid.atlas.rarity import Rarity, rarity_columns
from raingrid.atlas.results import finished
from raingrid.errors import InputError
from raingrid.hydrology.areal_reduction import FORMULAS, MEASURED, consistent_depth_mm
from raingrid.hydrology.durations import (
    DAILY_DURATIONS_MIN,
    SUBDAILY_DURATIONS_MIN,
    duration_label,
)
from raingrid.hydrology.frequency import Frequency
from raingrid.methods.model import DepthModel
from raingrid.readers.catchment_polygons import read_catchments

log = logging.getLogger(__name__)

# From catchment_id, area_km2, duration_min and return_period to a factor, or NaN if none is known.
MeasuredArf = Callable[[str, float, float, float], float]
# For each flag, where it is raised.
Flags = dict[str, np.ndarray]

_KEPT_BYTES = 256 * 2**20
_WHOLE_COVERAGE = 0.999
# Areal depths are made consistent across these, whichever durations are asked for.
_KNOTS_MIN = (1, 2, 3, 7, 12, 20, 25, 45, 90, *SUBDAILY_DURATIONS_MIN, *DAILY_DURATIONS_MIN)
_PROBED_RETURN_PERIODS = 4


def catchment_depths(build: FinishedBuild, query: Query) -> Columns:
    """The result of ``Atlas.catchments``."""
    table, model = query.table(build), query.model(build)
    depths = Catchments.of(build, query, model).depths(*table)
    return finished(depths, model.climate, query.units_in(build), by_aep=query.aeps is not None)


def read_polygons(build: FinishedBuild, query: Query) -> gpd.GeoDataFrame:
    """The query's catchments in the grid's CRS: all of them, or the one with its id."""
    given = query.catchments
    polygons = read_catchments(
        Path(given) if isinstance(given, str | os.PathLike) else given,
        build.parameters.grid.crs,
        id_column=query.id_column,
        layer=query.layer,
        assumed_crs=query.crs,
    )
    if query.catchment_id is None:
        return polygons
    ids = polygons["catchment_id"]
    if str(query.catchment_id) not in set(ids):
        raise InputError(f"there is no catchment {query.catchment_id!r}, only {_listed(ids)}")
    return polygons[ids == str(query.catchment_id)].reset_index(drop=True)


class Catchments:
    """Areal depths over some catchments, and their return periods."""

    def __init__(
        self,
        ids: pd.Series,
        cells: CatchmentCells | SiteCells,
        model: DepthModel,
        formula: str = "uk",
        measured_arf: MeasuredArf | None = None,
    ) -> None:
        self._ids, self._cells, self._model = ids.reset_index(drop=True), cells, model
        self._formula, self._measured_arf, self._count = formula, measured_arf, len(ids)
        self._place_flags: Mapping[float, Flags] = defaultdict(dict)
        shortest, longest = model.duration_range_min
        # Factors can jump where the measured durations end.
        knots_min = {shortest, longest, *_KNOTS_MIN, *getattr(measured_arf, "durations_min", ())}
        self._knots_min = sorted(each for each in knots_min if shortest <= each <= longest)

    @classmethod
    def of(cls, build: FinishedBuild, query: Query, model: DepthModel) -> "Catchments":
        """Those of a query, with the build's settings for what it leaves out."""
        settings = build.manifest["settings"]["catchments"]
        polygons = read_polygons(build, query)
        ids, shapes = polygons["catchment_id"], polygons.geometry.to_numpy()
        cells: CatchmentCells | SiteCells
        if site := build.manifest.get("site"):
            distance_m = shapely.distance(shapes, shapely.Point(site["easting"], site["northing"]))
            check_near_site(site, np.nan_to_num(distance_m), ("catchment " + ids).to_numpy())
            cells = SiteCells(Query().locate(build)[1], shapes, build.parameters.grid.crs)
        else:
            mean = (query.mean or settings["mean"]).replace("-", "_")
            cells = CatchmentCells(build.parameters, model, shapes, mean)
        own_formula = settings.get("areal_reduction", "uk")
        return cls(
            ids, cells, model, *_reduction(query.areal_reduction or own_formula, own_formula)
        )

    def depths(
        self, durations_min: Sequence[float], frequencies: Sequence[Frequency]
    ) -> pd.DataFrame:
        """One row a catchment, duration and frequency, in that order.

        The interval is that of the mean cell, as errors in neighbouring cells do not cancel.
        """
        model, periods = self._model, [frequency.return_period for frequency in frequencies]
        layers = [(minutes, years) for minutes in durations_min for years in periods]
        knots = [(minutes, years) for minutes in self._knots_min for years in periods]
        depths = {layer: np.zeros(self._count) for layer in (*layers, *knots)}
        factors = {layer: np.zeros(self._count) for layer in layers}
        for piece in self._pieces(durations_min):
            for quantity, sums in ((model.depth_mm, depths), (model.limit_factor, factors)):
                for layer, layer_sums in sums.items():
                    layer_sums += self._sums(piece, piece.value_of(quantity, *layer))
        for layer_sums in (*depths.values(), *factors.values()):
            layer_sums /= self._weight
        knots_mm = {
            years: np.array([depths[m, years] * self._factor(m, years)[0] for m in self._knots_min])
            for years in periods
        }
        arfs, formulas, flags = [], [], []
        for minutes, years in layers:
            arf, raised = self._arf(minutes, years, depths[minutes, years], knots_mm[years])
            raised |= dict.fromkeys(model.flags(minutes, years), np.array(True))
            arfs.append(arf)
            formulas.append(self._formula_names(raised))
            flags.append(self._flag_texts(minutes, raised))
        point_mm, limit_factor = (
            np.ravel([means[layer] for layer in layers], "F") for means in (depths, factors)
        )
        arf = np.ravel(arfs, "F")
        by_layer = pd.DataFrame(
            {"duration": duration_label(minutes), **vars(frequency)}
            for minutes in durations_min
            for frequency in frequencies
        )
        return (
            self._table()
            .merge(by_layer.drop(columns="label"), how="cross")
            .assign(
                point_mm=point_mm,
                arf=arf,
                areal_mm=point_mm * arf,
                lower_mm=point_mm * arf / limit_factor,
                upper_mm=point_mm * arf * limit_factor,
                arf_formula=np.ravel(formulas, "F"),
                flags=np.ravel(flags, "F"),
            )
        )

    def rarity(self, events: Sequence[tuple[float, ArrayLike]]) -> list[pd.DataFrame]:
        """For each duration and sliding areal depth (one, or one each), a row a catchment."""
        kept = _kept_if_small(self._pieces([minutes for minutes, _ in events]))

        def mean_of(quantity: Quantity, duration_min: float, years: np.ndarray) -> np.ndarray:
            sums = np.zeros(self._count)
            for piece in self._cells.pieces() if kept is None else kept:
                values = piece.value_of(quantity, duration_min, years[piece.catchment])
                sums += self._sums(piece, values)
            return sums / self._weight

        point_mm = partial(mean_of, self._model.depth_mm)

        def knots_mm(years: np.ndarray) -> np.ndarray:
            return np.array(
                [point_mm(m, years) * self._factor(m, years)[0] for m in self._knots_min]
            )

        # The knots multiply the work of each step of the search, so they are used only for a
        # duration whose factor they change at some return period.
        spread = np.geomspace(*self._model.return_period_range, _PROBED_RETURN_PERIODS)
        probes = [(years, knots_mm(years)) for years in np.outer(spread, np.ones(self._count))]

        @cache
        def needs_knots(minutes: float) -> bool:
            found = (self._arf(minutes, t, point_mm(minutes, t), mm) for t, mm in probes)
            return any(raised["arf_adjusted"].any() for _, raised in found)

        def reduced(minutes: float, years: np.ndarray) -> tuple[np.ndarray, np.ndarray, Flags]:
            own_mm = point_mm(minutes, years)
            if needs_knots(minutes):
                return own_mm, *self._arf(minutes, years, own_mm, knots_mm(years))
            return own_mm, *self._factor(minutes, years)

        limit_factor = partial(mean_of, self._model.limit_factor)
        return [
            self._rarity(minutes, mm, partial(reduced, minutes), partial(limit_factor, minutes))
            for minutes, mm in events
        ]

    def _rarity(
        self,
        duration_min: float,
        depth_mm: ArrayLike,
        reduced: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, Flags]],
        limit_factor: Callable[[np.ndarray], np.ndarray],
    ) -> pd.DataFrame:
        """``reduced`` gives the point depths, factors and flags at some return periods."""

        def curve(years: np.ndarray) -> np.ndarray:
            point_mm, arf, _ = reduced(years)
            return point_mm * arf

        areal_mm = np.broadcast_to(np.asarray(depth_mm, dtype=float), self._count)
        best = Rarity.by(self._model, curve, areal_mm)
        _, arf, raised = reduced(best.nearest_years)
        for number, flags in enumerate(best.flags(self._model, duration_min)):
            for flag in flags:
                raised.setdefault(flag, np.zeros(self._count, dtype=bool))[number] = True
        return self._table().assign(
            duration=duration_label(duration_min),
            arf=arf,
            **rarity_columns(self._model, best, curve, limit_factor, areal_mm),
            arf_formula=self._formula_names(raised),
            flags=self._flag_texts(duration_min, raised),
        )

    def _pieces(self, durations_min: Sequence[float]) -> Iterable[Piece]:
        """Yield the pieces, and note the flags that their cells raise. This must be run first."""
        for piece in self._cells.pieces():
            for minutes in durations_min:
                raised = self._place_flags[minutes]
                for flag, holds in self._model.place_flags(piece.fields, minutes).items():
                    here = self._sums(piece, piece.holding(holds)) > 0
                    raised[flag] = raised.get(flag, False) | here
            yield piece
        if len(off := self._ids[np.isnan(self._weight)]):
            log.warning(
                "%d of %d catchments lie on no cell with a value (%s)%s",
                len(off),
                self._count,
                _listed(off),
                "; is their CRS wrong, or their axes swapped?" if len(off) == self._count else "",
            )

    @cached_property
    def _weight(self) -> np.ndarray:
        return np.where(self._cells.weight > 0, self._cells.weight, np.nan)

    def _sums(self, piece: Piece, values: np.ndarray) -> np.ndarray:
        """Each catchment's weighted sum of a piece's values."""
        return np.bincount(piece.catchment, values * piece.weight, self._count)

    def _table(self) -> pd.DataFrame:
        columns = {"area_km2": self._cells.area_km2, "coverage": self._cells.coverage.round(6)}
        return pd.DataFrame({"catchment_id": self._ids, **columns})

    def _factor(self, duration_min: float, return_period: ArrayLike) -> tuple[np.ndarray, Flags]:
        """The measured factor where there is one, or else the formula's."""
        area_km2, formula = self._cells.area_km2, FORMULAS[self._formula]
        measured = np.full(self._count, np.nan)
        if self._measured_arf:
            periods = np.broadcast_to(return_period, self._count)
            cases = zip(self._ids, area_km2, periods, strict=True)
            measured[:] = [self._measured_arf(i, km2, duration_min, t) for i, km2, t in cases]
        by_formula = np.isnan(measured)
        arf = np.where(by_formula, formula.factor(area_km2, duration_min), measured)
        arf[area_km2 == 0] = np.nan
        return arf, {
            "measured_arf": ~by_formula,
            "arf_out_of_range": np.isnan(arf),
            "arf_extrapolated": by_formula & formula.is_extrapolated(area_km2, duration_min),
        }

    def _arf(
        self, duration_min: float, years: ArrayLike, point_mm: np.ndarray, knots_mm: np.ndarray
    ) -> tuple[np.ndarray, Flags]:
        """``_factor``, adjusted to agree with the areal depths at the knots. It stays at most 1."""
        arf, raised = self._factor(duration_min, years)
        areal_mm = consistent_depth_mm(duration_min, point_mm * arf, self._knots_min, knots_mm)
        with np.errstate(invalid="ignore"):
            consistent = np.minimum(areal_mm / point_mm, 1)
        is_adjusted = np.abs(consistent - arf) > 1e-9
        return np.where(is_adjusted, consistent, arf), raised | {"arf_adjusted": is_adjusted}

    def _formula_names(self, raised: Flags) -> np.ndarray:
        return np.array([self._formula, MEASURED], dtype=object)[raised["measured_arf"].astype(int)]

    def _flag_texts(self, duration_min: float, raised: Flags) -> np.ndarray:
        """These flags and each catchment's own, joined by semicolons."""
        raised = {
            **raised,
            **self._place_flags[duration_min],
            "partial_coverage": self._cells.coverage < _WHOLE_COVERAGE,
        }
        codes = np.zeros(self._count, dtype=np.int64)
        for bit, holds in enumerate(raised.values()):
            codes |= holds.astype(np.int64) << bit
        kinds, kind = np.unique(codes, return_inverse=True)
        words = [";".join(f for bit, f in enumerate(raised) if code >> bit & 1) for code in kinds]
        texts = np.array(words, dtype=object)[kind]
        texts[np.isnan(self._weight)] = "no_value"
        texts[self._cells.area_km2 == 0] = "no_area"
        return texts


def _reduction(choice: str | os.PathLike[str], own_formula: str) -> tuple[str, MeasuredArf | None]:
    """The formula and any measured factors, from a formula's name or the file of factors."""
    if (name := str(choice).lower()) in FORMULAS:
        return name, None
    path = Path(choice)
    if not path.suffix and not path.exists():
        raise InputError(
            f"the areal reduction is {', '.join(FORMULAS)} or a file of measured factors, "
            f"not {str(choice)!r}"
        )
    from raingrid.readers.measured_arf import read_measured_arf  # slow to import

    return own_formula, read_measured_arf([path])


def _kept_if_small(pieces: Iterable[Piece]) -> list[Piece] | None:
    """Go through the pieces. If they are too many to keep, they must be made again at each use."""
    kept, size_bytes = [], 0
    for piece in pieces:
        size_bytes += 3 * piece.weight.nbytes + sum(each.nbytes for each in piece.fields.values())
        if size_bytes <= _KEPT_BYTES:
            kept.append(piece)
    return kept if size_bytes <= _KEPT_BYTES else None


def _listed(ids: pd.Series) -> str:
    return ", ".join(ids[:8]) + (", ..." if len(ids) > 8 else "")
