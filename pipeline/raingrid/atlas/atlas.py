"""A finished build, opened for queries.

Each method gathers its keywords into a ``Query``, and hands it to the module that does the work.
That is imported only then, so that a query at one site waits for no library that it does not use.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from raingrid.atlas.climates import WarmingRates
from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.places import Columns, Pair, Sites
from raingrid.atlas.points import depths_against, point_depths
from raingrid.atlas.query import Query, RainSeries, Units
from raingrid.atlas.results import data_frame, depth_frame, in_units, summary_html, units_of
from raingrid.atlas.storm_profiles import DEFAULT_SET
from raingrid.errors import InputError
from raingrid.hydrology.durations import parse_duration
from raingrid.hydrology.frequency import Aeps, Years
from raingrid.storage.manifest import read_manifest

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from raingrid.atlas.query import Polygons

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def of_one_build(
    method: Callable[Concatenate[Atlas, Arguments], Result],
) -> Callable[Concatenate[Atlas, Arguments], Result]:
    """Run a query again if a rebuild is published meanwhile, so no result mixes two builds."""

    @wraps(method)
    def asked(atlas: Atlas, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        while True:
            try:
                atlas._build.check_rasters()
                result = method(atlas, *args, **kwargs)
            except (OSError, InputError):
                if not atlas._reopened():
                    raise
            else:
                if not atlas._reopened():
                    return result

    return asked


def opened(atlas: Atlas) -> FinishedBuild:
    """The open build, for queries in other modules. Use it inside ``of_one_build``."""
    return atlas._build


class Atlas:
    """The build in a folder, open for queries. Get one from `raingrid.open` or `raingrid.build`.

    It follows rebuilds of its folder, and no result mixes two builds. Tables have the columns of
    the commands' CSV. Bad input raises `raingrid.InputError`.

    Parameters
    ----------
    directory
        The folder that `raingrid build` wrote.

    Attributes
    ----------
    directory : pathlib.Path
        That folder.
    manifest : dict
        Its ``manifest.json``.

    Examples
    --------
    >>> raingrid.Atlas("demo/build").directory.name
    'build'
    """

    directory: Path
    manifest: dict[str, Any]

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self.directory = Path(directory).absolute()
        self._open(*read_manifest(directory))

    def __repr__(self) -> str:
        return f"<raingrid.Atlas of {self.directory}, method {self.manifest['method']}>"

    @of_one_build
    def _repr_html_(self) -> str:
        return summary_html(self._build)

    def point(
        self,
        at: Pair | None = None,
        *,
        lonlat: Pair | None = None,
        sites: Sites | None = None,
        crs: str | None = None,
        durations: Sequence[str] | None = None,
        return_periods: Years = None,
        recurrence_intervals: Years = None,
        aeps: Aeps = None,
        climate: float | str = 1,
        warming: float | None = None,
        scenario: str | None = None,
        year: int | None = None,
        warming_rates: WarmingRates | None = None,
        units: Units | None = None,
        against: str | os.PathLike[str] | None = None,
    ) -> pd.DataFrame:
        """Design depths at a site, or at several.

        Parameters
        ----------
        at, lonlat, sites
            Exactly one of: an easting and a northing; a longitude and a latitude in WGS 84; a file
            or a data frame with either pair of columns, and perhaps ``site_id``. A site's folder
            needs none.
        crs
            The CRS of the eastings and northings, if it is not the grid's.
        durations
            Such as ``["15min", "6h", "2d"]``. By default, the build's.
        return_periods, recurrence_intervals, aeps
            Frequencies: in years, or as annual chances such as ``"1%"``. By default, the build's.
        climate
            A flat allowance: ``1.2``, ``"20%"``, ``"mrfs"`` or ``"hefs"``.
        warming
            Instead, global warming in °C above 1850-1900.
        scenario, year
            Instead, the warming of a scenario such as ``"ssp245"`` in a year up to 2100.
        warming_rates
            ``"published"`` (the default), ``"fitted"``, a file, or per cent for each °C by
            duration, such as ``{"1h": 14, "1d": 7}``.
        units
            With ``"in"``, ``depth_mm`` becomes ``depth_in``, and so on. By default, the build's
            ``outputs.units``.
        against
            A published or typed table of depths. It adds ``table_mm`` and the ``ratio`` of the
            atlas to it. Durations and frequencies are then by default the table's.

        Returns
        -------
        pandas.DataFrame
            One row a site, duration and frequency, with ``depth_mm``, ``intensity_mm_h``, the 90%
            confidence interval ``lower_mm`` to ``upper_mm``, the ``climate`` and any ``flags``.

        Examples
        --------
        >>> atlas = raingrid.open("demo/build")
        >>> table = atlas.point((500000, 5000000), durations=["1h", "1d"], aeps="1%", warming=2)
        >>> table[["duration", "return_period", "warming_c"]]
          duration  return_period  warming_c
        0       1h          100.0        2.0
        1       1d          100.0        2.0
        """
        columns = point_table(self, Query.of(locals()), against)
        return depth_frame(columns, f"depth_{units_of(columns)}")

    def rarity(
        self,
        at: Pair | None = None,
        *,
        lonlat: Pair | None = None,
        sites: Sites | None = None,
        crs: str | None = None,
        duration: str | Sequence[str] | None = None,
        depth_mm: float | Sequence[float] | None = None,
        series: RainSeries | None = None,
        fixed: bool = False,
        climate: float | str = 1,
        warming: float | None = None,
        scenario: str | None = None,
        year: int | None = None,
        warming_rates: WarmingRates | None = None,
        units: Units | None = None,
    ) -> pd.DataFrame:
        """The return period of a depth, or of an observed storm, at a site or at several.

        Parameters
        ----------
        at, lonlat, sites, crs
            Where, as for `point`.
        duration
            Such as ``"6h"``, or several.
        depth_mm
            The depth that fell in each duration, in mm whatever ``units`` is.
        series
            Instead of depths, an observed storm: a file, or mm indexed by the start of each step.
            Its wettest window of each duration is taken, by default of the standard durations.
        fixed
            Whether it was read at a set hour each day, and so must be made a sliding depth.
        climate, warming, scenario, year, warming_rates, units
            As for `point`.

        Returns
        -------
        pandas.DataFrame
            One row a site and duration. ``return_period`` and its 90% confidence interval are NaN
            beyond the model's range; ``rarity`` and ``rarity_limits`` still give them in words.
            A series adds each window's ``start`` and ``end``, and whether it is the ``rarest``.

        Examples
        --------
        >>> atlas = raingrid.open("demo/build")
        >>> atlas.rarity((500000, 5000000), duration="1d", depth_mm=900)["rarity"][0]
        'over 1,000 years'
        """
        return rarity_table(self, Query.of(locals()), duration, depth_mm, series, fixed)

    @of_one_build
    def catchments(
        self,
        polygons: Polygons,
        *,
        durations: Sequence[str] | None = None,
        return_periods: Years = None,
        recurrence_intervals: Years = None,
        aeps: Aeps = None,
        climate: float | str = 1,
        warming: float | None = None,
        scenario: str | None = None,
        year: int | None = None,
        warming_rates: WarmingRates | None = None,
        units: Units | None = None,
        mean: str | None = None,
        areal_reduction: str | os.PathLike[str] | None = None,
        id_column: str | None = None,
        layer: str | None = None,
        crs: str | None = None,
    ) -> pd.DataFrame:
        """Design depths over catchments, with areal reduction.

        Parameters
        ----------
        polygons
            A vector file or a GeoDataFrame, in any CRS.
        durations, return_periods, recurrence_intervals, aeps
            As for `point`.
        climate, warming, scenario, year, warming_rates, units
            As for `point`.
        mean
            ``"grid_points"`` or ``"area_weighted"``. By default, the build's.
        areal_reduction
            The formula, ``"uk"`` or ``"us"``, or a file of measured factors. By default, the
            build's formula.
        id_column, layer, crs
            The field that names the polygons, their layer, and their CRS if they have none.

        Returns
        -------
        pandas.DataFrame
            One row a catchment, duration and frequency. ``areal_mm`` is the mean ``point_mm``
            times ``arf``, whose source is ``arf_formula``. ``lower_mm`` to ``upper_mm`` is its 90%
            confidence interval.

        Examples
        --------
        >>> atlas = raingrid.open("demo/build")
        >>> table = atlas.catchments("demo/catchments.gpkg", durations=["1d"], return_periods=100)
        >>> bool((table["areal_mm"] < table["point_mm"]).all())
        True
        """
        query = Query.of(locals(), catchments=polygons)
        from raingrid.atlas.catchments import catchment_depths

        columns = catchment_depths(self._build, query)
        return depth_frame(columns, f"areal_{units_of(columns)}")

    def catchment_rarity(
        self,
        polygons: Polygons,
        *,
        duration: str | Sequence[str] | None = None,
        depth_mm: float | Sequence[float] | None = None,
        series: RainSeries | None = None,
        fixed: bool = False,
        climate: float | str = 1,
        warming: float | None = None,
        scenario: str | None = None,
        year: int | None = None,
        warming_rates: WarmingRates | None = None,
        units: Units | None = None,
        mean: str | None = None,
        areal_reduction: str | os.PathLike[str] | None = None,
        id_column: str | None = None,
        layer: str | None = None,
        crs: str | None = None,
    ) -> pd.DataFrame:
        """The return period of a mean depth over each catchment.

        Parameters
        ----------
        polygons, mean, areal_reduction, id_column, layer, crs
            As for `catchments`.
        duration, depth_mm, series, fixed
            The mean rain that fell on each, as for `rarity`.
        climate, warming, scenario, year, warming_rates, units
            As for `point`.

        Returns
        -------
        pandas.DataFrame
            One row a catchment and duration, with ``arf``, ``arf_formula`` and those of `rarity`.

        Examples
        --------
        >>> atlas = raingrid.open("demo/build")
        >>> table = atlas.catchment_rarity("demo/catchments.gpkg", duration="2d", depth_mm=120)
        >>> bool((table["lower_return_period"] < table["return_period"]).all())
        True
        """
        query = Query.of(locals(), catchments=polygons)
        return rarity_table(self, query, duration, depth_mm, series, fixed)

    @of_one_build
    def depths(
        self,
        duration: str,
        return_period: float,
        *,
        climate: float | str = 1,
        warming: float | None = None,
        scenario: str | None = None,
        year: int | None = None,
        warming_rates: WarmingRates | None = None,
    ) -> xr.DataArray:
        """The whole grid of depths, whether or not the build wrote it as a raster.

        Parameters
        ----------
        duration
            Such as ``"36h"``.
        return_period
            In years.
        climate, warming, scenario, year, warming_rates
            As for `point`.

        Returns
        -------
        xarray.DataArray
            Depths in mm, with the CRS, and with the climate and flags among its attributes.

        Examples
        --------
        >>> grid = raingrid.open("demo/build").depths("36h", 25, scenario="ssp245", year=2070)
        >>> grid.dims, grid.attrs["warming_c"]
        (('northing', 'easting'), 2.35)
        """
        query = Query.of(locals())
        from raingrid.atlas.grids import depth_grid

        (duration_min,), (frequency,) = self.model.table([duration], return_period, None)
        return depth_grid(self.parameters, query.model(self._build), duration_min, frequency)

    @of_one_build
    def risk(
        self,
        at: Pair | None = None,
        *,
        lonlat: Pair | None = None,
        sites: Sites | None = None,
        crs: str | None = None,
        duration: str,
        scenario: str,
        first_year: int,
        last_year: int,
        depth_mm: float | None = None,
        return_period: float | None = None,
        risk: float | str | None = None,
        warming_rates: WarmingRates | None = None,
        units: Units | None = None,
    ) -> pd.DataFrame:
        """The chance that a depth is exceeded between two years, or the depth for a chance.

        Parameters
        ----------
        at, lonlat, sites, crs
            Where, as for `point`.
        duration
            Such as ``"1h"``.
        scenario, first_year, last_year
            Such as ``"ssp245"``, and the years of exposure, both included, up to 2100.
        depth_mm, return_period, risk
            Exactly one of: a sliding depth; its return period in the atlas's own climate; the
            chance to be held, such as ``"10%"``.
        warming_rates, units
            As for `point`.

        Returns
        -------
        pandas.DataFrame
            One row a site, with ``depth_mm``, its ``return_period`` in the atlas's own climate,
            its ``risk``, and a 90% confidence interval for the depth or risk that was not given.

        Examples
        --------
        >>> atlas = raingrid.open("demo/build")
        >>> life = {"scenario": "ssp245", "first_year": 2031, "last_year": 2080}
        >>> result = atlas.risk((500000, 5000000), duration="1d", return_period=100, **life)
        >>> bool(result["risk"][0] > raingrid.risk(100, 50))
        True
        """
        query = Query.of(locals())
        from raingrid.atlas.lifetime_risk import risk_table

        life = parse_duration(duration), first_year, last_year
        result = risk_table(self._build, query, *life, depth_mm, return_period, risk)
        return data_frame(in_units(result, query.units_in(self._build)))

    @of_one_build
    def storm(
        self,
        at: Pair | None = None,
        *,
        lonlat: Pair | None = None,
        catchments: Polygons | None = None,
        catchment_id: str | None = None,
        crs: str | None = None,
        durations: Sequence[str] | None = None,
        return_periods: Years = None,
        recurrence_intervals: Years = None,
        aeps: Aeps = None,
        step: str | None = None,
        profile: str | Sequence[str] | None = None,
        profile_set: str | os.PathLike[str] = DEFAULT_SET,
        peak_position: float | None = None,
        climate: float | str = 1,
        warming: float | None = None,
        scenario: str | None = None,
        year: int | None = None,
        warming_rates: WarmingRates | None = None,
        units: Units | None = None,
        mean: str | None = None,
        areal_reduction: str | os.PathLike[str] | None = None,
        id_column: str | None = None,
        layer: str | None = None,
    ) -> pd.DataFrame:
        """Design storms, step by step, at a site or over catchments.

        Parameters
        ----------
        at, lonlat, catchments
            Exactly one of: an easting and a northing; a longitude and a latitude in WGS 84; a
            vector file or a GeoDataFrame. A site's folder needs none.
        catchment_id
            Only this one of the catchments.
        crs
            The CRS of ``at``, if it is not the grid's, or of polygons that have none.
        durations
            By default 15min, 30min, 1h and 2h, 1h for ``"euler-ii"``, and 24h for the NRCS types.
        return_periods, recurrence_intervals, aeps
            At least one frequency, as for `point`.
        step
            Such as ``"5min"``. By default, a round step that suits the duration and the profile.
        profile
            One or several of ``"summer"``, ``"winter"``, ``"alternating-block"``, ``"chicago"``,
            ``"euler-ii"``, ``"nrcs-i"``, ``"nrcs-ia"``, ``"nrcs-ii"``, ``"nrcs-iii"`` and the names
            in a profile file. By default, the build's ``outputs.storm_profile``.
        profile_set
            Which summer and winter profiles: ``"24h"``, ``"fsr"``, ``"long"``, ``"short"``,
            ``"short-sw"`` or a file.
        peak_position
            The share of a Chicago storm that comes before its peak. By default, 0.375.
        climate, warming, scenario, year, warming_rates, units
            As for `point`.
        mean, areal_reduction, id_column, layer
            As for `catchments`.

        Returns
        -------
        pandas.DataFrame
            One row a time step. Each ``storm`` has a ``depth_mm`` that sums to its ``total_mm``,
            and says its ``climate`` and any ``flags``.

        Examples
        --------
        >>> atlas = raingrid.open("demo/build")
        >>> asked = {"durations": ["2h"], "aeps": "1%", "profile": ["summer", "chicago"]}
        >>> atlas.storm((500000, 5000000), **asked)["storm"].unique().tolist()
        ['2h_100y_summer_50', '2h_100y_chicago']
        """
        query = Query.of(locals())
        from raingrid.atlas.storms import design_storms

        return design_storms(self._build, query, step, profile, profile_set, peak_position)

    @of_one_build
    def idf(
        self,
        at: Pair | None = None,
        *,
        lonlat: Pair | None = None,
        sites: Sites | None = None,
        crs: str | None = None,
        durations: Sequence[str] | None = None,
        return_periods: Years = None,
        recurrence_intervals: Years = None,
        aeps: Aeps = None,
        climate: float | str = 1,
        warming: float | None = None,
        scenario: str | None = None,
        year: int | None = None,
        warming_rates: WarmingRates | None = None,
        units: Units | None = None,
    ) -> pd.DataFrame:
        """The coefficients of the IDF formula i = a / (t + b)^c, with the fit's error.

        Parameters
        ----------
        at, lonlat, sites, crs
            Where, as for `point`.
        durations
            The formula is fitted from the shortest of these to the longest. By default, from the
            atlas's shortest duration to a day, or to its longest if it has no sub-daily depths.
        return_periods, recurrence_intervals, aeps
            As for `point`.
        climate, warming, scenario, year, warming_rates
            As for `point`.
        units
            ``"mm"`` for i in mm/h, or ``"in"`` for in/h. In both, t and b are in minutes.

        Returns
        -------
        pandas.DataFrame
            One row a site and frequency, with ``a``, ``b`` and ``c``. ``rms_error_percent`` and
            ``max_error_percent`` compare the formula with the atlas over the durations fitted.

        Examples
        --------
        >>> atlas = raingrid.open("demo/build")
        >>> formula = atlas.idf((500000, 5000000), durations=["5min", "2h"], return_periods=10)
        >>> bool(formula["max_error_percent"][0] < 5)
        True
        """
        query = Query.of(locals())
        from raingrid.atlas.idf import idf_formulas

        return idf_formulas(self._build, query)

    @of_one_build
    def explain(
        self,
        at: Pair | None = None,
        *,
        lonlat: Pair | None = None,
        crs: str | None = None,
        duration: str | None = None,
        return_period: float | None = None,
        recurrence_interval: float | None = None,
        aep: float | str | None = None,
        climate: float | str = 1,
        warming: float | None = None,
        scenario: str | None = None,
        year: int | None = None,
        warming_rates: WarmingRates | None = None,
        units: Units | None = None,
    ) -> pd.DataFrame:
        """Why a place has its depth: the parts that add up to it, and the gauges behind them.

        Parameters
        ----------
        at, lonlat, crs
            Where, as for `point`.
        duration
            By default 1 hour, or the nearest that the atlas has.
        return_period, recurrence_interval, aep
            One frequency. By default, 100 years.
        climate, warming, scenario, year, warming_rates, units
            As for `point`.

        Returns
        -------
        pandas.DataFrame
            Rows whose ``kind`` is ``"part"`` have a ``depth_mm``, and those sum to ``total_mm``.
            A ``"gauge"`` has its kriging ``weight`` and its own ``median_mm``. For a sub-daily
            depth, ``"subdaily"`` rows give each source's ``weight``, and ``"recording_gauge"``
            rows the nearest of those.

        Examples
        --------
        >>> why = raingrid.open("demo/build").explain((500000, 5000000), duration="1d")
        >>> bool(abs(why["depth_mm"].sum() - why["total_mm"][0]) < 1e-9)
        True
        """
        query = Query.of(
            locals(),
            durations=None if duration is None else [duration],
            return_periods=return_period,
            recurrence_intervals=recurrence_interval,
            aeps=aep,
        )
        from raingrid.atlas.explain import explanation

        return explanation(self._build, query)

    def _open(self, folder: Path, manifest: dict[str, Any]) -> None:
        self._build = build = FinishedBuild(folder, manifest)
        self.folder, self.manifest = build.folder, manifest
        self.model, self.parameters = build.model, build.parameters
        try:
            build.check_rasters()
            self.grid = build.parameters.grid
        except (OSError, InputError):
            if not self._reopened():  # a rebuild may have come since the manifest was read
                raise

    def _reopened(self) -> bool:
        """Settings such as the default durations change results without changing ``build_id``."""
        now = read_manifest(self.directory)
        if now == (self.folder, self.manifest):
            return False
        self._open(*now)
        return True


@of_one_build
def point_table(
    atlas: Atlas, query: Query, against: str | os.PathLike[str] | None = None
) -> Columns:
    """``Atlas.point`` short of the data frame, as pandas would double the command's time."""
    if against is None:
        return point_depths(opened(atlas), query)
    return depths_against(opened(atlas), query, against)


@of_one_build
def rarity_table(
    atlas: Atlas,
    query: Query,
    duration: str | Sequence[str] | None,
    depth_mm: float | Sequence[float] | None,
    series: RainSeries | None,
    fixed: bool,
) -> pd.DataFrame:
    """``Atlas.rarity`` or, if the query has catchments, ``Atlas.catchment_rarity``."""
    from raingrid.atlas.events import event_rarity

    return event_rarity(opened(atlas), query, duration, depth_mm, series, fixed)


def open_atlas(directory: str | os.PathLike[str]) -> Atlas:
    """Open a finished build for queries.

    Parameters
    ----------
    directory
        The folder that `raingrid build` wrote, by this release or an earlier one.

    Returns
    -------
    Atlas
        Its methods give depths, rarity, risk and storms.

    Examples
    --------
    >>> atlas = raingrid.open("demo/build")
    >>> len(atlas.point((500000, 5000000), durations=["1h"], return_periods=[10, 100]))
    2
    """
    return Atlas(directory)
