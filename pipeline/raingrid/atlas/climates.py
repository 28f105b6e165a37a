"""The climate that a build stands for, and the one that a query asks for."""

import csv
import math
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from raingrid.errors import InputError
from raingrid.hydrology.climate import Climate, climate_factor
from raingrid.hydrology.warming import (
    PUBLISHED_RATES,
    Rates,
    Temperature,
    Trend,
    observed_temperature,
)

# "published", "fitted", a file, or per cent for each °C by duration, such as {"1h": 14, "1d": 7}.
WarmingRates: TypeAlias = str | os.PathLike[str] | Mapping[str, float]
_TABLES_OWN = "as published"
UNDATED_TABLE = (
    "warming is scaled from the years of the records, which this table does not state; run "
    "raingrid site again with --table-years FIRST LAST, or use an allowance such as --climate 20%"
)


def build_climate(stages: Mapping[str, Any], maxima_csv: Path | None = None) -> Climate:
    """From the facts of a build's stages: its trend's year, or the mean over its gauge-years.

    The first builds did not count their gauge-years. Their warming is NaN without ``maxima_csv``.
    """
    facts = stages.get("maxima", {})
    season = facts.get("season")
    if trend := Trend.among(stages):
        return Climate(f"fitted trend in {trend.year}", trend.warming_c, season, trend=trend)
    if facts.get("gauge_years") == {}:  # a published table that was given no years
        return Climate(_TABLES_OWN, math.nan, season)
    gauge_years = facts.get("gauge_years") or (maxima_csv and _count_gauge_years(maxima_csv))
    if not gauge_years:
        return Climate("records of the gauges", math.nan, season)
    years = [int(year) for year in gauge_years]
    own = facts.get("temperature")
    temperature = Temperature(**own) if own else observed_temperature()
    mean_c = np.average(temperature.at(years), weights=list(gauge_years.values()))
    offsets_c = tuple(map(tuple, facts.get("warming_offsets_c", ())))
    baseline = f"records of {min(years)}-{max(years)}"
    return Climate(baseline, round(float(mean_c), 3), season, offsets_c=offsets_c)


def climate_tags(stages: Mapping[str, Any]) -> dict[str, str]:
    """For a raster: the years of the records, and the season and climate that it is for."""
    own, years = build_climate(stages), sorted(map(int, stages["maxima"]["gauge_years"]))
    return {
        "period": f"{years[0]}-{years[-1]}",
        "season": own.season or "whole year",
        "climate": own.description,
    }


def asked_climate(
    own: Climate,
    stages: Mapping[str, Any],
    allowance: float | str,
    warming_c: float | None,
    scenario: str | None,
    year: int | None,
    warming_rates: WarmingRates | None,
) -> Climate:
    """The climate that a query's options describe."""
    factor = climate_factor(allowance)
    if (scenario is None) != (year is None):
        raise InputError("--scenario and --year go together, as in --scenario ssp245 --year 2070")
    if warming_c is not None and scenario is not None:
        raise InputError("give --warming or --scenario, not both: a scenario sets the warming")
    if factor != 1 and (warming_c is not None or scenario is not None):
        raise InputError(
            "give --climate, or --warming or --scenario, not both: "
            "together they would allow for climate change twice"
        )
    if own.baseline == _TABLES_OWN and (warming_c is not None or scenario is not None):
        raise InputError(UNDATED_TABLE)
    if scenario is not None and year is not None:
        return own.under(scenario, year, chosen_rates(stages, warming_rates))
    if warming_c is not None:
        return own.warmed(warming_c, chosen_rates(stages, warming_rates))
    if warming_rates is not None:
        raise InputError("--warming-rates needs --warming, or --scenario and --year")
    return replace(own, allowance=factor)


def chosen_rates(stages: Mapping[str, Any], choice: WarmingRates | None) -> Rates:
    """The published rates unless asked: a fitted trend has seen only about 1 °C of warming."""
    if choice is None or choice == "published":
        return PUBLISHED_RATES
    if choice == "fitted":
        if (trend := Trend.among(stages)) is None:
            raise InputError("this build has no fitted rates; they need climate.trend = true")
        return trend.rates
    from raingrid.readers.warming import rates_from, read_rates  # slow to import

    return rates_from(choice) if isinstance(choice, Mapping) else read_rates(Path(choice))


def _count_gauge_years(maxima_csv: Path) -> Counter[int]:
    try:
        with maxima_csv.open(encoding="utf-8", newline="") as file:
            rows = csv.reader(file)
            station, year = map(next(rows, []).index, ("station_id", "year"))
            gauge_years = {(row[station], row[year]) for row in rows}
        counts = Counter(int(year) for _, year in gauge_years)
    except (FileNotFoundError, ValueError, IndexError, csv.Error):
        counts = Counter()
    if not counts:
        cause = "warming is scaled from the years in this file, which is missing or damaged"
        raise InputError(f"{cause}; build again", maxima_csv)
    return counts
