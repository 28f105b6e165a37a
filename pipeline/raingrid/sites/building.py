"""`raingrid.site`: from one gauge's records, or a table of depths, to a folder for queries."""

import math
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

import raingrid
from raingrid.building import run_stages
from raingrid.config.settings import Inputs, Settings
from raingrid.engine.stage import Stage
from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN
from raingrid.hydrology.gumbel import SHORTEST_RECORD_YEARS
from raingrid.init.config_text import regional_outputs
from raingrid.methods.config import load_settings
from raingrid.methods.registry import SITE_FITS
from raingrid.methods.table.model import TableModel
from raingrid.prior import near_land, prior_at
from raingrid.readers.depth_table import DepthTable, read_depth_table
from raingrid.sites.gauge import as_inputs, describe_gauge
from raingrid.sites.stages import Site, gauge_stages, table_stages
from raingrid.spatial.crs import suitable_crs
from raingrid.storage.manifest import MANIFEST, STATE_FOLDER, read_manifest

if TYPE_CHECKING:
    from raingrid.atlas.atlas import Atlas

File = str | os.PathLike[str]
Pair = tuple[float, float]

# A table's depths are in the wrong unit if they are this many times from the world prior's.
_IMPLAUSIBLE_RATIO = 6


def site(
    records: File | Sequence[File] | pd.Series | pd.DataFrame | None = None,
    *,
    out: File,
    lonlat: Pair | None = None,
    station_id: str | None = None,
    name: str | None = None,
    fit: Literal["gev", "gumbel", "lmoments"] = "gev",
    units: Literal["mm", "in"] = "mm",
    table: File | None = None,
    table_units: str | None = None,
    table_series: Literal["annual", "partial"] | None = None,
    table_years: tuple[int, int] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> "Atlas":
    """Make one place's IDF curves from one gauge, or from a published table, with no config.

    Parameters
    ----------
    records
        Daily or sub-daily rain, or annual maxima: files, folders or globs. Or a pandas series with
        an index of times, or a data frame of maxima with a row a year and a column a duration.
    out
        The folder to write. It may hold an earlier site, but not an atlas.
    lonlat
        The position in degrees, unless the files give it.
    station_id
        The gauge or site, if the files hold several.
    name
        For the page and the sheet. By default, the gauge's own.
    fit
        ``"gev"`` draws the gauge's maxima towards the world prior, and covers 5 minutes to 25 days.
        ``"gumbel"`` and ``"lmoments"`` (a GEV) are fitted by L-moments to the gauge alone.
    units
        In which queries and the page give depths.
    table
        Depths or intensities by duration and frequency, in place of ``records``.
    table_units
        Such as ``"mm"``, ``"in"``, ``"mm/h"``, ``"in/h"`` or ``"l/s/ha"``.
    table_series
        ``"annual"`` if the table's years are return periods, or ``"partial"`` if they are average
        recurrence intervals. By default the file says, and the log shows what was taken.
    table_years
        The first and last year of the records behind the table, which a warming starts from.
    overrides
        Settings by dotted key, such as ``{"reading.daily.units": "in"}``.

    Returns
    -------
    Atlas
        Its queries need no place.

    Examples
    --------
    >>> gauge = raingrid.site("demo/one_gauge.csv", out="my-site")
    >>> gauge.point(durations=["1h", "1d"], return_periods=[100])["duration"].tolist()
    ['1h', '1d']
    """
    if (records is None) == (table is None):
        raise InputError("give either a gauge's records or --table")
    if table is None and (table_units or table_series or table_years):
        raise InputError("--table-units, --table-series and --table-years are only for --table")
    if fit not in SITE_FITS or (table is not None and fit != "gev"):
        raise InputError(f"--fit takes {', '.join(SITE_FITS)}, and is not for --table")
    station_id = None if station_id is None else str(station_id)
    lonlat = None if lonlat is None else _on_land(lonlat)
    stated = {"outputs.units": units, **(overrides or {}), "outputs.directory": out}
    with _whole_or_absent(Path(out)), TemporaryDirectory() as scratch:
        if table is None:
            inputs = as_inputs(records, stated, Path(scratch))
            run_stages(*_from_gauge(inputs, lonlat, station_id, name, SITE_FITS[fit], stated))
        else:
            read = read_depth_table(
                table, lonlat=lonlat, site_id=station_id, units=table_units, series=table_series
            )
            name = name or station_id or Path(table).name.split(".")[0]
            place = Site(name, *(lonlat or _on_land(read.lonlat)))
            if table_units is None:
                _check_units(read, place, table)
            run_stages(*_from_table(read, Path(table), place, table_years, stated))
    return raingrid.open(out)


def _from_gauge(
    inputs: Mapping[str, list[Path]],
    lonlat: Pair | None,
    station_id: str | None,
    name: str | None,
    method: str,
    stated: Mapping[str, Any],
) -> tuple[Settings, list[Stage]]:
    files = {f"inputs.{kind}": own for kind, own in inputs.items()}
    reading = load_settings(None, {**files, **stated}).reading
    gauge = describe_gauge(inputs, reading, station_id, is_placed=bool(lonlat))
    place = Site(name or gauge.name, *(lonlat or _on_land(gauge.lonlat)))
    settings = _settings(
        place, method, {**files, "period.start_month": gauge.start_month, **stated}
    )
    return settings, gauge_stages(place, gauge.station_ids, method)


def _from_table(
    table: DepthTable,
    path: Path,
    place: Site,
    years: tuple[int, int] | None,
    stated: Mapping[str, Any],
) -> tuple[Settings, list[Stage]]:
    if years and not 1850 <= years[0] <= years[1] <= 2100:
        raise InputError("--table-years takes a first and a last year, such as 1951 2020")
    model = TableModel.of(table)
    # Settings must name some rain to be valid, though no stage reads a table.
    settings = _settings(place, model.name, {"inputs.maxima": path, **stated})
    inputs = Inputs.model_construct(places=settings.inputs.places)
    facts = {"model": model.describe(), "source": model.source}
    period = range(years[0], years[1] + 1) if years else range(0)
    stages = table_stages(place, str(settings.grid.crs), period, facts)
    return settings.model_copy(update={"inputs": inputs}), stages


def _settings(place: Site, method: str, stated: Mapping[str, Any]) -> Settings:
    if unused := [key for key in stated if key == "method" or key.startswith("grid.")]:
        raise InputError(f"{unused[0]} is not for a site, which has no map; --fit sets the method")
    regional = regional_outputs(place.lon, place.lat)
    if method != SITE_FITS["gev"]:  # the other models have frequencies of their own
        regional = {key: value for key, value in regional.items() if key.endswith("storm_profile")}
    chosen = {
        **regional,
        "method": "gev",
        "subdaily.min_years": SHORTEST_RECORD_YEARS,
        "grid.crs": suitable_crs([place.lon], [place.lat]),
        "outputs.title": f"Design rainfall at {place.name}",
    }
    return load_settings(None, {**chosen, **stated}).model_copy(update={"method": method})


def _on_land(lonlat: Pair | None) -> Pair:
    if lonlat is None:
        raise InputError("the files give no position; add --lonlat LON LAT, in degrees")
    lon, lat = map(float, lonlat)
    if not (-180 <= lon <= 360 and abs(lat) <= 90):
        raise InputError(f"{lon:g} {lat:g} is not a longitude and then a latitude, in degrees")
    if near_land(lon, lat):
        return (lon - 360 if lon > 180 else lon), lat
    mended = [each for each in ((lat, lon), (-lon, lat), (lon, -lat)) if near_land(*each)]
    raise InputError(
        f"longitude {lon:g}, latitude {lat:g} is at sea. Longitude comes first, and west and south "
        "are negative" + "".join(f"; {east:g} {north:g} is on land" for east, north in mended)
    )


def _check_units(table: DepthTable, place: Site, path: File) -> None:
    """Compare the table's depth nearest to 1 day and 2 years with the world prior's median."""
    model = TableModel.of(table)
    prior, duration_min = prior_at(place.lon, place.lat), model.index_duration_min
    ratio = prior.median_ratio(min(max(duration_min, 5), DAY_MIN)).value
    expected_mm = float(prior.daily_median_mm().value * ratio)
    shortest, longest = model.return_period_range
    found_mm = float(model.at(duration_min, min(max(2, shortest), longest)))
    if abs(math.log(found_mm / expected_mm)) > math.log(_IMPLAUSIBLE_RATIO):
        raise InputError(
            f"read as {table.units}, the table gives {found_mm:.3g} mm where this climate has "
            f"roughly {expected_mm:.0f} mm; give --table-units, such as in or mm",
            path,
        )


@contextmanager
def _whole_or_absent(folder: Path) -> Iterator[None]:
    """Refuse an atlas's folder. On failure, leave a folder that had no site as it was."""
    if folder.is_file():
        raise InputError("this is a file, and --out takes a folder", folder)
    if (folder / MANIFEST).exists() and "site" not in read_manifest(folder)[1]:
        raise InputError("this folder holds an atlas; give the site another", folder)
    state = folder / STATE_FOLDER
    absent = [each for each in (state, *state.parents) if not each.exists()]
    try:
        yield
    except BaseException:
        if absent and not (folder / MANIFEST).exists():
            shutil.rmtree(state, ignore_errors=True)
            with suppress(OSError):
                for each in absent[1:]:
                    each.rmdir()
        raise
