"""All that an atlas needs: of any region from GHCN, or of Germany from its own weather service."""

import logging
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path

import pandas as pd

from raingrid.download import dwd, ghcn_daily, ghcn_hourly, natural_earth
from raingrid.download.client import Client, FetchError, base_address
from raingrid.download.elevation import ELEVATION, fetch_elevation
from raingrid.download.gauge_files import save_stations
from raingrid.download.mirror import Mirror, fetching
from raingrid.download.natural_earth import find_country
from raingrid.download.project import (
    CONFIG,
    report_usable_gauges,
    start_month,
    write_config,
    write_credits,
)
from raingrid.download.region import BOUNDARY, Region
from raingrid.errors import InputError
from raingrid.init.config_text import regional_outputs
from raingrid.spatial.crs import Bounds

log = logging.getLogger(__name__)

Place = str | Bounds | Path  # a country, a box in degrees, or a file of polygons

_STATIONS, _HOURLY_STATIONS = "stations.csv", "stations_hourly.csv"
_STATIONS_ABROAD = "stations_abroad.csv"
_GERMANY_IN_GHCN = "GM"


@dataclass(frozen=True)
class Addresses:
    """Where each service, or a mirror of it, is."""

    ghcn: str
    ghcnh: str
    dwd: str
    outline: str
    dem: str
    etopo: str

    def checked(self) -> "Addresses":
        return Addresses(*map(base_address, astuple(self)))


@dataclass(frozen=True)
class Selection:
    """Which gauges to take."""

    min_years: int
    margin_km: float
    hourly: bool


@dataclass
class _Records:
    """What has been fetched of the gauges, as the config will name it."""

    credits: list[str]
    tables: list[str] = field(default_factory=lambda: [_STATIONS])
    has_hours: bool = False


def fetch_ghcn(
    directory: Path, client: Client, urls: Addresses, place: Place, selection: Selection
) -> None:
    """Fetch all that can be had, then raise ConnectionError if anything could not."""
    urls = urls.checked()
    # What the user gave is checked before any service is troubled.
    region = Region.from_file(place) if isinstance(place, Path) else None
    if isinstance(place, tuple):
        natural_earth.check_box(place)
    with fetching(directory, client) as mirror:
        world = ghcn_daily.fetch_stations(mirror, urls.ghcn)
        outline_credits = [] if region else [natural_earth.CREDIT]
        region = region or _outlined(mirror, urls, place, world)
        chosen = _chosen(mirror, urls, world, region, selection)
        if chosen.empty:
            raise InputError(
                f"GHCN-Daily has no gauge with {selection.min_years} years of rain within "
                f"{selection.margin_km:g} km of {region.name}; lower --min-years, or raise "
                "--margin-km"
            )
        daily = ghcn_daily.fetch_records(mirror, urls.ghcn, chosen)
        save_stations(mirror, _STATIONS, daily)
        records = _Records([ghcn_daily.CREDIT])
        if selection.hourly:
            with mirror.attempt():
                hourly = ghcn_hourly.fetch_records(
                    mirror, urls.ghcnh, region, selection.margin_km, selection.min_years
                )
                _add_hourly(mirror, records, hourly, daily)
            records.credits += [ghcn_hourly.CREDIT] if records.has_hours else []
        _finish(mirror, urls, region, selection, records, outline_credits)


def fetch_germany(directory: Path, client: Client, urls: Addresses, selection: Selection) -> None:
    """DWD's gauges stop at the border, so those beyond it come from GHCN-Daily."""
    urls = urls.checked()
    with fetching(directory, client) as mirror:
        region = find_country(natural_earth.fetch_countries(mirror, urls.outline), "DEU", None)
        daily = dwd.fetch_records(mirror, urls.dwd, dwd.DAILY, selection.min_years)
        if daily.empty:
            raise FetchError(urls.dwd, f"no gauge with {selection.min_years} years could be had")
        save_stations(mirror, _STATIONS, daily)
        records = _Records([dwd.CREDIT])
        if selection.hourly:
            with mirror.attempt():
                hourly = dwd.fetch_records(mirror, urls.dwd, dwd.HOURLY, selection.min_years)
                _add_hourly(mirror, records, hourly, daily)
        if selection.margin_km:
            with mirror.attempt():
                world = ghcn_daily.fetch_stations(mirror, urls.ghcn)
                # GHCN's German gauges are DWD's own, under other ids.
                foreign = world[~world.index.str.startswith(_GERMANY_IN_GHCN)]
                chosen = _chosen(mirror, urls, foreign, region, selection)
                abroad = ghcn_daily.fetch_records(mirror, urls.ghcn, chosen)
                save_stations(mirror, _STATIONS_ABROAD, abroad)
                if len(abroad):
                    records.tables.append(_STATIONS_ABROAD)
                    records.credits.append(ghcn_daily.CREDIT)
        _finish(mirror, urls, region, selection, records, [natural_earth.CREDIT])


def _outlined(mirror: Mirror, urls: Addresses, place: Place, world: pd.DataFrame) -> Region:
    countries = natural_earth.fetch_countries(mirror, urls.outline)
    if isinstance(place, tuple):
        return natural_earth.land_in_box(countries, place)
    return find_country(countries, str(place), world)


def _chosen(
    mirror: Mirror, urls: Addresses, stations: pd.DataFrame, region: Region, selection: Selection
) -> pd.DataFrame:
    """By position, whatever country a gauge's id names."""
    log.info("Taking gauges within %g km of %s", selection.margin_km, region.name)
    near = stations[region.is_near(stations["lon"], stations["lat"], selection.margin_km)]
    return ghcn_daily.with_long_records(mirror, urls.ghcn, near, selection.min_years)


def _add_hourly(
    mirror: Mirror, records: _Records, hourly: pd.DataFrame, daily: pd.DataFrame
) -> None:
    records.has_hours = not hourly.empty
    if len(hourly_only := hourly.drop(daily.index, errors="ignore")):
        save_stations(mirror, _HOURLY_STATIONS, hourly_only)
        records.tables.append(_HOURLY_STATIONS)


def _finish(
    mirror: Mirror,
    urls: Addresses,
    region: Region,
    selection: Selection,
    records: _Records,
    outline_credits: Sequence[str],
) -> None:
    """Add the outline, the elevation, the credits and the config."""
    region.save(mirror)
    credits = {
        "The tables of stations, and the gauges' records": records.credits,
        ELEVATION: fetch_elevation(mirror, region, selection.margin_km, urls.dem, urls.etopo),
        BOUNDARY: outline_credits,
    }
    if mirror.failures and (mirror.directory / CONFIG).exists():
        return  # or a service that is down for a day would take its gauges out of the atlas
    write_credits(mirror, credits)
    # Of this fetch's files, as the folder may hold those of an earlier region too.
    daily_files = [mirror.directory / name for name in mirror.outcomes if name.startswith("daily/")]
    settings = {
        "inputs.stations": records.tables,
        "inputs.daily": "daily",
        "inputs.subdaily": records.has_hours and "hourly",
        "inputs.elevation": ELEVATION,
        "inputs.boundary": BOUNDARY,
        "period.start_month": start_month(daily_files),
        "grid.crs": region.crs,
        "grid.cell_m": region.cell_m,
        "outputs.title": f"Design rainfall for {region.name}",
        **regional_outputs(*region.centre),
    }
    write_config(mirror, settings, credits)
    if not mirror.failures:
        report_usable_gauges(daily_files)
