"""The steps of Temu's method: the 2-year depth of one duration, its ratios, and record depths."""

import logging
from calendar import month_abbr, month_name
from dataclasses import dataclass

import numpy as np
import pandas as pd

from raingrid.config.mapping import Kriging
from raingrid.errors import InputError
from raingrid.gauges.records import Network
from raingrid.gauges.windows import monthly_highest_mm
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label, parse_duration
from raingrid.hydrology.gumbel import RETURN_PERIODS, fit_gumbel, ratio_to_2y
from raingrid.methods.fitting import Map, StepInput, StepResult, listing, station_listing
from raingrid.methods.gumbel.model import GumbelModel
from raingrid.methods.gumbel.settings import Gumbel
from raingrid.methods.mapping.site_layers import site_layers_of, with_site_layers
from raingrid.methods.mapping.surface import (
    FEWEST_GAUGES,
    Places,
    Surface,
    described,
    fit_surface,
    predict,
)
from raingrid.storage.rasters import Band

log = logging.getLogger(__name__)

RATIOS = {f"ratio_{years}y": years for years in RETURN_PERIODS[1:]}
MONTHS = [f"highest_{month:02d}" for month in range(1, 13)]
FIT_COLUMNS = ["years", "mean_mm", "deviation_mm", "depth_2y_mm", *RATIOS, "highest_mm"]


def maxima_of(maxima: pd.DataFrame, duration_min: float | None) -> pd.DataFrame:
    """The rows of one duration. By default it is Temu's hour, or a day if there is none."""
    present = sorted(set(maxima["duration_min"]))
    if not present:
        raise InputError("no year of the records is complete enough to give a maximum")
    if duration_min is None:
        usual = [minutes for minutes in (HOUR_MIN, DAY_MIN) if minutes in present]
        duration_min = (usual or present)[0]
    if duration_min not in present:
        step_min = maxima["step_min"].min()
        step = f"the records' time step is {duration_label(step_min)}, and " if step_min else ""
        raise InputError(
            f"no {duration_label(duration_min)} maxima: {step}there are maxima for "
            + ", ".join(map(duration_label, present))
        )
    return maxima[maxima["duration_min"] == duration_min]


def fit_gauges(maxima: pd.DataFrame, gumbel: Gumbel) -> pd.DataFrame:
    """FIT_COLUMNS by gauge, from the sliding maxima of one duration, or a ``reason`` for none."""
    rows = {key: _fit(own, gumbel) for key, own in maxima.groupby("station_id", observed=True)}
    fits = pd.DataFrame(list(rows.values()), list(rows), [*FIT_COLUMNS, "reason"])
    fitted = fits["depth_2y_mm"].count()
    if fitted < FEWEST_GAUGES:
        raise InputError(
            f"{fitted} gauges can be fitted from {gumbel.min_years} years (gumbel.min_years) of "
            f"{duration_label(maxima['duration_min'].iloc[0])} maxima, and a map needs "
            f"{FEWEST_GAUGES}; `raingrid gumbel` fits one gauge"
        )
    return fits.rename_axis("station_id")


def monthly_highest(
    maxima: pd.DataFrame, network: Network, start_month: int, completeness: float
) -> pd.DataFrame:
    """Each gauge's highest sliding depth in each of the MONTHS, over the years of its maxima."""
    rows: dict[str, np.ndarray] = {}
    timed = maxima[maxima["start"].notna()]
    for (station_id, step_min), own in timed.groupby(["station_id", "step_min"], observed=True):
        series = (network.daily if step_min == DAY_MIN else network.subdaily).get(station_id)
        if series is not None and own["depth_mm"].sum() > 0:
            duration_min, years = own["duration_min"].iloc[0], own["year"]
            highest_mm = monthly_highest_mm(series, duration_min, years, start_month, completeness)
            highest_mm *= own["sliding_mm"].sum() / own["depth_mm"].sum()
            rows[station_id] = np.fmax(rows.get(station_id, np.nan), highest_mm)
    return pd.DataFrame(list(rows.values()), list(rows), [f"{n}_mm" for n in MONTHS], dtype=float)


@dataclass(frozen=True)
class Maps:
    """Ordinary kriging replaces Temu's drawing by hand. Like him, it ignores elevation."""

    surfaces: list[Surface]
    kriging: Kriging

    @classmethod
    def fit(cls, gauges: pd.DataFrame, kriging: Kriging) -> "Maps":
        # What the ratio exceeds 1 by is mapped, and kept positive, so that depth always rises.
        gauges = gauges.assign(excess=gauges["ratio_100y"] - 1)
        columns = {"depth_2y": "depth_2y_mm", "ratio_100y": "excess", "highest": "highest_mm"}
        columns |= {name: f"{name}_mm" for name in _months_to_map(gauges)}
        surfaces = [
            fit_surface(name, gauges, column, (), kriging, positive=True)
            for name, column in columns.items()
        ]
        return cls(surfaces, kriging)

    @property
    def names(self) -> list[str]:
        return ["depth_2y", *RATIOS, *(surface.name for surface in self.surfaces[2:])]

    def __call__(self, places: Places) -> np.ndarray:
        """One row for each of the names."""
        depth_2y_mm, excess, highest_mm, *months_mm = predict(self.surfaces, places, self.kriging)
        ratios = [ratio_to_2y(1 + excess, years) for years in RATIOS.values()]
        # Each month has its own variogram, so between gauges one could pass the annual map.
        return np.array(
            [depth_2y_mm, *ratios, np.max([highest_mm, *months_mm], axis=0), *months_mm]
        )


def _fit(maxima: pd.DataFrame, gumbel: Gumbel) -> list[float | str]:
    depths_mm = maxima["sliding_mm"].to_numpy(float)
    try:
        if len(depths_mm) < gumbel.min_years:
            raise InputError(f"gumbel.min_years is {gumbel.min_years}")
        if maxima["censored"].any():
            raise InputError("some maxima are below the threshold, and a mean needs them all")
        fit = fit_gumbel(depths_mm, gumbel.form)
    except InputError as error:
        return [len(depths_mm), *[np.nan] * (len(FIT_COLUMNS) - 1), error.cause]
    depth_2y_mm, *rarer_mm = fit.depth_mm(RETURN_PERIODS)
    ratios = np.divide(rarer_mm, depth_2y_mm)
    return [fit.years, fit.mean_mm, fit.deviation_mm, depth_2y_mm, *ratios, depths_mm.max(), ""]


def _months_to_map(gauges: pd.DataFrame) -> list[str]:
    enough = [gauges[f"{name}_mm"].count() >= FEWEST_GAUGES for name in MONTHS]
    if not all(enough):
        lacking = [month for month, has in zip(month_abbr[1:], enough, strict=True) if not has]
        log.warning(
            "no map of the highest depth in %s: it needs the rain series of %d gauges, not only "
            "their annual maxima",
            *(", ".join(lacking) if any(enough) else "each month", FEWEST_GAUGES),
        )
    return [name for name, has in zip(MONTHS, enough, strict=True) if has]


def fit_at_gauges(given: StepInput) -> StepResult:
    """The Gumbel fit and the highest depths at each gauge."""
    settings = given.settings
    maxima = maxima_of(given.tables["maxima"], _asked_min(settings.outputs.durations))
    fits = fit_gauges(maxima, settings.table(Gumbel))
    fitted = fits.dropna(subset="depth_2y_mm").drop(columns="reason")
    months = monthly_highest(
        maxima[maxima["station_id"].isin(fitted.index)],
        given.records(),
        settings.period.start_month,
        settings.maxima.completeness,
    )
    duration_min = float(maxima["duration_min"].iloc[0])
    log.info("  Gumbel fits of %s maxima at %d gauges", duration_label(duration_min), len(fitted))
    return StepResult(
        tables={"fits": fitted.join(months)},
        listings={"fits": listing(fits, 4)},
        facts={"gauges": len(fitted), "duration_min": duration_min},
    )


def map_depths(given: StepInput) -> StepResult:
    duration_min = given.facts["fits"]["duration_min"]
    stations = given.tables["stations"][["name", "easting", "northing"]]
    gauges = stations.join(given.tables["fits"], how="inner")
    maps, bands = Maps.fit(gauges, given.settings.kriging), _bands(duration_label(duration_min))
    own = Map(maps, [], {name: bands[name] for name in maps.names})
    fitted = given.stations_with_heights().loc[gauges.index]
    layers = with_site_layers(own, given, fitted, allows_for_rainless=False)
    model = GumbelModel(duration_min, site_layers_of(layers))
    return StepResult(
        maps=[layers],
        listings={"stations": station_listing(gauges)},
        facts={"surfaces": described(maps.surfaces), "model": model.describe()},
    )


def _asked_min(durations: list[str] | None) -> float | None:
    if durations and len(durations) > 1:
        raise InputError(
            f"the gumbel method maps one duration, and outputs.durations has {len(durations)}: "
            "separate fits could make depth fall with duration"
        )
    return parse_duration(durations[0]) if durations else None


def _bands(duration: str) -> dict[str, Band]:
    ratios = {
        name: Band(f"{years}-year over 2-year rainfall, {duration}", "1")
        for name, years in RATIOS.items()
    }
    months = {
        name: Band(f"Highest {duration} rainfall on record in {month}", "mm")
        for name, month in zip(MONTHS, month_name[1:], strict=True)
    }
    return {
        "depth_2y": Band(f"2-year rainfall, {duration}", "mm"),
        "highest": Band(f"Highest {duration} rainfall on record", "mm"),
        **ratios,
        **months,
    }
