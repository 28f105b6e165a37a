"""A gauge's daily catchment wetness, for modelling events and for design (Packman, Section 4)."""

import datetime
import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from raingrid.analyses.observed import Records, read_records
from raingrid.errors import InputError
from raingrid.gauges.records import Series, Status
from raingrid.hydrology import wetness
from raingrid.hydrology.profiles import SUMMER_MONTHS
from raingrid.readers.evaporation import read_evaporation

log = logging.getLogger(__name__)

SoilModel = Callable[[np.ndarray, np.ndarray], np.ndarray]

_FLOOD_MM = 1e6
_KNOWN_WITHIN_MM = 1
_VALUES = ["api5_mm", "smd_mm", "ucwi"]


@dataclass(frozen=True)
class Wetness:
    """A gauge's daily wetness, from `raingrid.catchment_wetness`, which has an example.

    Attributes
    ----------
    daily : pandas.DataFrame
        By date, ``rain_mm`` and ``pe_mm``, with the antecedent precipitation index ``api5_mm``,
        the soil moisture deficit ``smd_mm`` and the wetness index ``ucwi`` at the start of the day.
    """

    daily: pd.DataFrame

    def days(self, first_year: int | None = None, last_year: int | None = None) -> pd.DataFrame:
        """The daily values of some years.

        Parameters
        ----------
        first_year, last_year
            Calendar years, both included. By default, all.

        Returns
        -------
        pandas.DataFrame
            Those rows of ``daily``.
        """
        return self._within(self.daily, first_year, last_year)

    def medians(self, first_year: int | None = None, last_year: int | None = None) -> pd.DataFrame:
        """Median end-of-month values for summer (May to October) and winter (Section 4.2).

        Parameters
        ----------
        first_year, last_year
            Calendar years, both included. By default, all.

        Returns
        -------
        pandas.DataFrame
            One row a season, with the number of ``months`` behind its medians.
        """
        ends = self.daily.loc[self.daily.index.day == 1, _VALUES].dropna().shift(-1, freq="D")
        ends = self._within(ends, first_year, last_year)
        seasons = ends.groupby(np.where(ends.index.month.isin(SUMMER_MONTHS), "summer", "winter"))
        return seasons.median().assign(months=seasons.size()).reset_index(names="season")

    def at(self, date: str | datetime.date, hours: float = 0, rain_mm: float = 0) -> pd.DataFrame:
        """The wetness at one moment, for modelling an event.

        Parameters
        ----------
        date
            Such as ``"1986-08-25"``.
        hours, rain_mm
            The time since the gauge's day began, and the rain that has fallen in that time.

        Returns
        -------
        pandas.DataFrame
            One row, with ``api5_mm``, ``smd_mm`` and ``ucwi``.
        """
        try:
            day = pd.Timestamp(datetime.date.fromisoformat(str(date).removesuffix(" 00:00:00")))
        except ValueError:
            raise InputError(f"{date!r} is not a date; write it like 1986-08-25") from None
        if not (0 <= hours <= 24 and 0 <= rain_mm < np.inf):
            raise InputError("give 0 to 24 hours into the day, and 0 mm of rain or more")
        if day not in self.daily.index:
            raise InputError(f"no wetness for {day:%Y-%m-%d}; {self._span()}")
        start = self.daily.loc[day]
        if np.isnan(start["ucwi"]):
            raise InputError(f"no wetness for {day:%Y-%m-%d}: it depends on rain that is missing")
        smd_mm, api5_mm = wetness.within_day(start["smd_mm"], start["api5_mm"], hours, rain_mm)
        values = [f"{day:%Y-%m-%d}", hours, api5_mm, smd_mm, wetness.ucwi(smd_mm, api5_mm)]
        return pd.DataFrame([values], columns=["date", "hours", *_VALUES])

    def _within(self, days: pd.DataFrame, first: int | None, last: int | None) -> pd.DataFrame:
        days = days[(days.index.year >= (first or 0)) & (days.index.year <= (last or 9999))]
        if days["ucwi"].isna().all():
            raise InputError(f"no wetness is known for those dates; {self._span()}")
        return days

    def _span(self) -> str:
        known = self.daily["rain_mm"].dropna().index
        return f"the record runs from {known[0]:%Y-%m-%d} to {known[-1]:%Y-%m-%d}"


def catchment_wetness(
    records: Records,
    evaporation: str | os.PathLike[str],
    *,
    station: str | None = None,
    model: str = "grindley",
    drying: wetness.DryingCurve | None = None,
) -> Wetness:
    """Compute the urban catchment wetness index (UCWI) for each day of a gauge's record.

    Parameters
    ----------
    records
        Daily rain: one or more files, folders or globs.
    evaporation
        A table of potential evaporation, ``pe_mm``, by month or by date.
    station
        The gauge, if the records hold several.
    model
        The soil model: ``"grindley"`` (Penman-Grindley) or ``"keane"`` (Makkink-Aslyng-Keane).
    drying
        For ``"grindley"``, pairs of a deficit past the root constant in mm, and actual over
        potential evaporation there. By default, ``[(0, 1), (50, 0.1)]``.

    Returns
    -------
    Wetness
        The daily values, their seasonal medians, and the wetness at any moment.

    Examples
    --------
    >>> import pandas as pd
    >>> made_up_mm = [10, 18, 35, 55, 80, 90, 88, 72, 48, 26, 12, 8]
    >>> pd.DataFrame({"month": range(1, 13), "pe_mm": made_up_mm}).to_csv("pe.csv", index=False)
    >>> wetness = raingrid.catchment_wetness("demo/daily.csv.gz", "pe.csv", station="G001")
    >>> wetness.medians()["season"].tolist()
    ['summer', 'winter']
    >>> len(wetness.days(1986, 1986))
    365
    >>> wetness.at("1986-08-25", hours=9, rain_mm=2).columns.tolist()
    ['date', 'hours', 'api5_mm', 'smd_mm', 'ucwi']
    """
    soil_model = _soil_model(model, drying)
    days = _whole_months(_one_gauge(records, station))
    months = days.index.to_period("M").unique()
    monthly_mm = read_evaporation(Path(evaporation), months)
    pe_mm = wetness.daily_evaporation_mm(monthly_mm, months.days_in_month.to_numpy())
    if pe_mm[days["rain_mm"].notna()].sum() > days["rain_mm"].sum():
        log.warning(
            "evaporation exceeds rain over the record; these models are for soils that refill "
            "each winter, and the deficit may grow from year to year"
        )
    smd_mm = _known_deficit_mm(soil_model, days, pe_mm)
    api5_mm = wetness.api5_mm(days["rain_mm"].to_numpy())
    at_ends = pd.DataFrame({"api5_mm": api5_mm, "smd_mm": smd_mm}, days.index)
    daily = days[["rain_mm"]].assign(pe_mm=pe_mm).join(at_ends.shift(freq="D"), how="outer")
    daily["ucwi"] = wetness.ucwi(daily["smd_mm"], daily["api5_mm"])
    recorded = days["rain_mm"].dropna().index
    daily = daily[recorded[0] : recorded[-1] + pd.Timedelta(days=1)]
    return Wetness(daily.round(3).rename_axis("date"))


def _soil_model(name: str, drying: wetness.DryingCurve | None) -> SoilModel:
    if name == "grindley":
        curve = wetness.DEFAULT_DRYING if drying is None else drying
        return partial(wetness.penman_grindley_mm, drying=curve)
    if name != "keane":
        raise InputError(f"the soil model is grindley or keane, not {name!r}")
    if drying is not None:
        raise InputError("a drying curve belongs to the grindley model; keane has its own")
    return wetness.makkink_aslyng_keane_mm


def _one_gauge(records: Records, station: str | None) -> Series:
    gauges = read_records(records, "daily")
    if station is None and len(gauges) == 1:
        (station,) = gauges
    if str(station) not in gauges:
        listed = ", ".join(list(gauges)[:8]) + (", ..." if len(gauges) > 8 else "")
        raise InputError(
            f"choose one of the records' {len(gauges)} gauges with --station: {listed}"
        )
    series = gauges[str(station)]
    if np.isnan(series.rain_mm).all():
        raise InputError(f"gauge {station} has no readings")
    return series


def _whole_months(series: Series) -> pd.DataFrame:
    """Daily rain from the first 1 January. ``soil_mm`` also has multi-day totals, at their end."""
    rain_mm = series.rain_mm.astype(float)
    own_day = ~np.isin(series.status, (Status.ACCUMULATED, Status.SUSPECT))
    soil_mm = np.select(
        [series.status == Status.ACCUMULATING, series.status == Status.SUSPECT],
        [0, np.nan],
        rain_mm,
    )
    days = pd.DataFrame(
        {"rain_mm": np.where(own_day, rain_mm, np.nan), "soil_mm": soil_mm},
        pd.DatetimeIndex(series.times.astype("datetime64[D]")),
    )
    first, last = days.index[0].replace(month=1, day=1), days.index[-1] + pd.offsets.MonthEnd(0)
    return days.reindex(pd.date_range(first, last))


def _known_deficit_mm(soil_model: SoilModel, days: pd.DataFrame, pe_mm: np.ndarray) -> np.ndarray:
    """The soil moisture deficit, on the days when earlier gaps cannot have changed it.

    Like a record, a gap that spans 1 January is taken to have left no deficit then (Section 4.1).
    """
    rain_mm = days["soil_mm"].to_numpy()
    missing = np.isnan(rain_mm)
    year_ends_in_gap = days.index.is_year_end & np.append(missing[1:], True)
    driest_mm = soil_model(np.where(missing, _FLOOD_MM * year_ends_in_gap, rain_mm), pe_mm)
    wettest_mm = soil_model(np.where(missing, _FLOOD_MM, rain_mm), pe_mm)
    known = ~missing & (np.abs(driest_mm - wettest_mm) <= _KNOWN_WITHIN_MM)
    if unknown := np.sum(~known & ~missing):
        log.warning("the deficit is unknown on %d days, after gaps or a late start", unknown)
    return np.where(known, (driest_mm + wettest_mm) / 2, np.nan)
