"""What a config would have to say of one gauge's files, found from the files themselves."""

import logging
import os
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raingrid.config.reading import Reading
from raingrid.errors import InputError
from raingrid.gauges.records import Network
from raingrid.gauges.wet_season import choose_start_month
from raingrid.hydrology.gumbel import SHORTEST_RECORD_YEARS
from raingrid.methods.model import SHORT_RECORD_YEARS
from raingrid.readers.contents import Contents, Finding
from raingrid.readers.files import kind_of_table, read_file, require_rain
from raingrid.readers.merging import join_records
from raingrid.readers.stations import place_stations
from raingrid.readers.typed_cells import duration_in, unit_in
from raingrid.spatial.crs import LONLAT, transform
from raingrid.storage.paths import expand

log = logging.getLogger(__name__)

_HALF_MONTH = np.timedelta64(15, "D")
_MOST_DESCRIBED = 5  # in the log; the manifest has every file's layout
_MOST_CONFLICTS = 30  # repeats that differ, beyond which files are of different gauges


@dataclass(frozen=True)
class GaugeFiles:
    """One gauge's records."""

    station_ids: list[str]  # under which the files give them
    name: str
    lonlat: tuple[float, float] | None
    start_month: int


def as_inputs(records: Any, stated: Mapping[str, Any], scratch: Path) -> dict[str, list[Path]]:
    """The files by their key of [inputs]. If settings say how to read one kind, that is theirs."""
    if isinstance(records, pd.Series | pd.DataFrame):
        return _written(records, scratch / "series.parquet")
    kinds = {key.split(".")[1] for key in stated if key.startswith("reading.")} - {"stations"}
    found = defaultdict(list)
    for path in expand([records] if isinstance(records, str | os.PathLike) else records):
        try:
            kind = kind_of_table(path)
        except InputError:
            if len(kinds) != 1:
                raise
            (kind,) = kinds
        found[kind].append(path)
    if not found.keys() - {"stations", "monthly"}:
        raise InputError("give daily or sub-daily rain, or annual maxima; no file holds any")
    return found


def _written(records: pd.Series | pd.DataFrame, path: Path) -> dict[str, list[Path]]:
    """pandas data is written out, so that it is read and checked as any file is."""
    if isinstance(records.index, pd.PeriodIndex):
        records = records.to_timestamp()
    elif records.index.inferred_type in ("date", "datetime", "string"):
        with suppress(ValueError):
            records = records.set_axis(pd.to_datetime(records.index, format="ISO8601"))
    if isinstance(records.index, pd.DatetimeIndex) and records.index.year.is_unique:
        records = records.set_axis(records.index.year.rename("year"))
    index, kind = records.index, "maxima"
    if isinstance(index, pd.DatetimeIndex):
        step = index.sort_values().diff().median()
        if not step < pd.Timedelta(days=27):
            raise InputError("give rain by the day or more often, or maxima with an index of years")
        kind = "daily" if step > pd.Timedelta(hours=22) else "subdaily"
        if isinstance(records, pd.Series):
            unit = unit_in(str(records.name).replace("_", " "))
            records = records.rename(f"rain ({unit})" if unit else "rain")
        frame = records.rename_axis("date" if kind == "daily" else "time").reset_index()
    elif isinstance(records, pd.Series) and not duration_in(str(records.name)):
        raise InputError("give the series an index of times, or of years and a name such as '1d'")
    elif isinstance(index, pd.RangeIndex) and index.start == 0:
        pd.DataFrame(records).rename(columns=str).to_parquet(path, index=False)
        return {kind_of_table(path): [path]}
    else:
        frame = records.rename_axis(index.name or "year").reset_index()
    frame.rename(columns=str).to_parquet(path, index=False)
    return {kind: [path]}


def describe_gauge(
    inputs: Mapping[str, list[Path]], reading: Reading, station_id: str | None, is_placed: bool
) -> GaugeFiles:
    """Read the files, and choose the gauge. Files that name none are all of the one gauge."""
    found, paths = Contents(), [path for own in inputs.values() for path in own]
    for kind, own in inputs.items():
        for path in own:
            found.extend(read_file(path, kind, getattr(reading, kind), f"reading.{kind}"))
    require_rain([found], paths)
    for description in found.descriptions[:_MOST_DESCRIBED]:
        log.info("%s", description)
    ids = _chosen_ids(found, station_id, paths[0])
    rows = [each._replace(station_id=ids[0]) for each in found.rows if each.station_id in ids]
    findings: list[Finding] = []
    network = Network("", pd.DataFrame(), **join_records(rows, findings))
    if len(ids) > 1 and sum(f.flag == "conflicting_repeat" for f in findings) > _MOST_CONFLICTS:
        raise _several_gauges(ids, None, paths[0])
    stations = [s._replace(station_id=ids[0]) for s in found.stations if s.station_id in ids]
    placed = [s for s in stations if pd.notna([s.lon + s.lat, s.easting + s.northing]).any()]
    lonlat = None
    if placed and not is_placed:
        crs, table = place_stations([], placed, ids[:1], reading.stations.crs, None, findings)
        lon, lat = transform(table["easting"].iloc[0], table["northing"].iloc[0], crs, LONLAT)
        lonlat = round(float(lon), 6), round(float(lat), 6)
    name = next((each.name for each in stations if each.name), ids[0])
    return GaugeFiles(ids, name, lonlat, _start_month(network))


def _start_month(network: Network) -> int:
    """A dry month, unless the year that this loses would leave the record short, or too short."""
    dry_month = choose_start_month(network)
    for series in (*network.daily.values(), *network.subdaily.values()):
        last = series.start + np.timedelta64(len(series.rain_mm) * series.step_min, "m")
        # To the nearest month, as a year need not be quite complete.
        first, end = (
            (time + _HALF_MONTH).astype("M8[M]").astype(int) for time in (series.start, last)
        )
        years, spare_months = divmod(end - first, 12)
        loses_a_year = (dry_month - 1 - first) % 12 > spare_months
        if loses_a_year and years in (SHORTEST_RECORD_YEARS, SHORT_RECORD_YEARS):
            return int(first % 12 + 1)
    return dry_month


def _chosen_ids(found: Contents, station_id: str | None, path: Path) -> list[str]:
    named, unnamed = (
        sorted({rows.station_id for rows in found.rows if rows.from_file_name == is_unnamed})
        for is_unnamed in (False, True)
    )
    if station_id is None and len(named) < 2:
        return named + unnamed
    if station_id is None or station_id not in named + unnamed:
        raise _several_gauges(named + unnamed, station_id, path)
    return [station_id]


def _several_gauges(ids: list[str], station_id: str | None, path: Path) -> InputError:
    listed = ", ".join(ids[:8]) + (", ..." if len(ids) > 8 else "")
    held = f"{len(ids)} gauges" if station_id is None else f"no gauge {station_id}"
    return InputError(f"the records hold {held}; choose one of {listed} with --station", path)
