"""The config and the credits that make a folder of downloads ready to build, and what it holds."""

import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from raingrid.config.reading import SeriesReading
from raingrid.download.mirror import Mirror
from raingrid.errors import InputError
from raingrid.gauges.records import Network, Series, Status
from raingrid.gauges.wet_season import choose_start_month
from raingrid.init.config_text import config_text, counted
from raingrid.readers.files import read_file
from raingrid.readers.merging import join_records

log = logging.getLogger(__name__)

Credits = Mapping[str, Sequence[str]]  # statements, by the files that they are for

CONFIG = "config.toml"
_SAMPLE_FILES = 40  # by which to find the wet season
_FEWEST_DAYS, _FEWEST_YEARS = 330, 5  # of a usable year, and of a usable gauge
_SPARSE_GAUGES = 30
_OTHER_SOURCES = (
    "Add the national service's files to inputs.daily, or a satellite or reanalysis grid as "
    "inputs.gridded; the outline and elevation that were fetched serve for either"
)


def write_credits(mirror: Mirror, credits: Credits) -> None:
    top = "Anything made from the files that `raingrid fetch` put here must carry these statements."
    blocks = ["\n".join([files, *lines]) for files, lines in credits.items() if lines]
    mirror.save_text("ATTRIBUTION.txt", "\n\n".join([top, *blocks]) + "\n")


def write_config(mirror: Mirror, settings: Mapping[str, object], credits: Credits) -> None:
    """``settings`` go by their dotted names; empty ones are left out. An edited config is kept."""
    values = {
        **settings,
        "outputs.directory": "build",
        "outputs.attribution": [line for lines in credits.values() for line in lines],
    }
    # A JSON string, number or list is a TOML one too.
    decided = {key: json.dumps(value, ensure_ascii=False) for key, value in values.items() if value}
    mirror.save_text(CONFIG, config_text('method = "gev"', decided, []))


def start_month(daily_files: Sequence[Path]) -> int:
    """The first month of the rainfall year, chosen as `raingrid init` would, from a sample."""
    sample = daily_files[:: len(daily_files) // _SAMPLE_FILES + 1]
    return choose_start_month(Network("", pd.DataFrame(), daily=dict(_daily_series(sample))))


def report_usable_gauges(daily_files: Sequence[Path]) -> None:
    """Log how many gauges have enough measured years, and to what year.

    An inventory gives only a record's first and last year, and says nothing of gaps or flags.
    """
    last_years: dict[str, int] = {}
    estimated = set()
    for station_id, series in _daily_series(daily_files):
        year = series.times.astype("M8[Y]").astype(int) + 1970
        present = ~np.isnan(series.rain_mm) & (series.status != Status.SUSPECT)
        measured = present & (series.status != Status.ESTIMATED)
        years = np.flatnonzero(np.bincount(year[measured]) >= _FEWEST_DAYS)
        if len(years) >= _FEWEST_YEARS:
            last_years[station_id] = max(years[-1], last_years.get(station_id, 0))
        elif measured.sum() < present.sum() / 2:
            estimated.add(station_id)
    usable = f"{_FEWEST_YEARS} or more nearly complete years of measured days"
    estimates = (
        f"{counted(len(estimated), 'gauge')} had mostly estimates, such as days summed from "
        "synoptic reports (GHCN's source flag S), which a build leaves out"
    )
    if not last_years:
        cause = f"the files were fetched, but no gauge has {usable}"
        if estimated:
            raise InputError(f"{cause}: {estimates}. {_OTHER_SOURCES}")
        log.warning("%s. %s", cause, _OTHER_SOURCES)
        return
    ends = sorted(last_years.values())
    log.info(
        "Found %s, with %s. The latest runs to %d, and half end by %d",
        *(counted(len(ends), "usable gauge"), usable, ends[-1], ends[(len(ends) - 1) // 2]),
    )
    if estimated:
        log.warning("%s", estimates)
    if len(ends) < _SPARSE_GAUGES:
        log.warning("so few gauges make a rough map. %s", _OTHER_SOURCES)


def _daily_series(daily_files: Sequence[Path]) -> Iterator[tuple[str, Series]]:
    """One file at a time, as a continent's records do not fit in memory."""
    for path in daily_files:
        with suppress(InputError):  # the build will say what is wrong with it
            contents = read_file(path, "daily", SeriesReading(), "reading.daily")
            rows = [rows for rows in contents.rows if rows.kind == "daily"]
            yield from join_records(rows, [])["daily"].items()
