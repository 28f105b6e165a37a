"""Commands that query a finished build for depths, rarity and risk."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from raingrid.atlas.atlas import Atlas, opened, point_table, rarity_table
from raingrid.atlas.query import Query
from raingrid.atlas.results import data_frame, depth_text, formula_note, place_text, to_mm, units_of
from raingrid.cli import options
from raingrid.cli.options import OutputFormat
from raingrid.cli.plots import Plot, save_plot
from raingrid.cli.printing import (
    DESIGN_DECIMALS,
    print_aligned,
    print_depths,
    print_flags,
    print_own_columns,
    print_table,
)
from raingrid.errors import InputError
from raingrid.hydrology.frequency import heading

if TYPE_CHECKING:
    import pandas as pd


def point(
    build: options.Build,
    at: options.At = None,
    lonlat: options.LonLat = None,
    sites: options.Sites = None,
    crs: options.Crs = None,
    durations: options.Durations = None,
    return_periods: options.ReturnPeriods = None,
    recurrence_intervals: options.RecurrenceIntervals = None,
    aeps: options.Aeps = None,
    intensity: Annotated[bool, Option("--intensity", help="Show intensity in the table.")] = False,
    against: Annotated[
        Path | None,
        Option(metavar="TABLE", help="Add a published table's depth, and the ratio to it."),
    ] = None,
    units: options.Units = None,
    climate: options.Climate = "1",
    warming: options.Warming = None,
    scenario: options.Scenario = None,
    year: options.Year = None,
    warming_rates: options.WarmingRates = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Design depths at a site, or at each site of a file."""
    depths = point_table(Atlas(build), Query.of(locals()), against)
    units = units_of(depths)
    if output_format == OutputFormat.TABLE:
        print_depths(depths, f"intensity_{units}_h" if intensity else f"depth_{units}")
    elif "site_id" not in depths:
        print_own_columns(depths, output_format)
    else:
        print_table(data_frame(depths), output_format, DESIGN_DECIMALS)


def rarity(
    build: options.Build,
    duration: options.Durations = None,
    depth: Annotated[
        list[float] | None,
        Option("--depth", help="The depth that fell in each --duration, in the units of --units."),
    ] = None,
    series: Annotated[
        Path | None,
        Option(metavar="FILE", help="In place of --depth, an observed storm: times and depths."),
    ] = None,
    at: options.At = None,
    lonlat: options.LonLat = None,
    sites: options.Sites = None,
    catchments: Annotated[
        Path | None, Option("--catchments", metavar="POLYGONS", help="The depth is their mean.")
    ] = None,
    crs: options.Crs = None,
    fixed: Annotated[
        bool, Option("--fixed", help="The depth was read at a set hour each day.")
    ] = False,
    units: options.Units = None,
    climate: options.Climate = "1",
    warming: options.Warming = None,
    scenario: options.Scenario = None,
    year: options.Year = None,
    warming_rates: options.WarmingRates = None,
    mean: options.Mean = None,
    areal_reduction: options.ArealReduction = None,
    id_column: options.IdColumn = None,
    layer: options.Layer = None,
    plot: Plot = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """The return period of a depth or of an observed storm, at a site or over a catchment."""
    query, atlas = Query.of(locals()), Atlas(build)
    query.check_place(opened(atlas), "at", "lonlat", "sites", "catchments")
    depth_mm = depth and [to_mm(each, query.units_in(opened(atlas))) for each in depth]
    result = rarity_table(atlas, query, duration, depth_mm, series, fixed)
    if plot:
        from raingrid.report.storm_figures import rarity_figure

        save_plot(rarity_figure(opened(atlas), query, result), plot)
    _print_rows(result, output_format)


def catchments(
    build: options.Build,
    polygons: Annotated[Path, Argument(metavar="POLYGONS", help="Any vector format and CRS.")],
    durations: options.Durations = None,
    return_periods: options.ReturnPeriods = None,
    recurrence_intervals: options.RecurrenceIntervals = None,
    aeps: options.Aeps = None,
    units: options.Units = None,
    climate: options.Climate = "1",
    warming: options.Warming = None,
    scenario: options.Scenario = None,
    year: options.Year = None,
    warming_rates: options.WarmingRates = None,
    mean: options.Mean = None,
    areal_reduction: options.ArealReduction = None,
    id_column: options.IdColumn = None,
    layer: options.Layer = None,
    crs: options.PolygonCrs = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Design depths over catchments, with areal reduction."""
    depths = Atlas(build).catchments(**options.keywords(locals()))
    if output_format == OutputFormat.TABLE:
        print_depths(depths, f"areal_{units_of(depths)}")
    else:
        print_table(depths, output_format, DESIGN_DECIMALS)


def risk(
    build: Annotated[
        Path | None, Argument(metavar="[BUILD]", help="A finished build, for a warming climate.")
    ] = None,
    return_periods: options.ReturnPeriods = None,
    recurrence_intervals: options.RecurrenceIntervals = None,
    aeps: options.Aeps = None,
    lifetime_years: Annotated[
        float | None,
        Option("--lifetime", help="Years of exposure in a steady climate: 1 if not given."),
    ] = None,
    at: options.At = None,
    lonlat: options.LonLat = None,
    sites: options.Sites = None,
    crs: options.Crs = None,
    duration: Annotated[
        str | None, Option(metavar="DURATION", help="Such as 15min, 6h or 2d.")
    ] = None,
    depth: Annotated[float | None, Option(help="Give the risk of this depth.")] = None,
    chance: Annotated[
        str | None, Option("--risk", metavar="CHANCE", help="Give the depth for this risk, as 10%.")
    ] = None,
    scenario: options.Scenario = None,
    first_year: Annotated[
        int | None, Option(metavar="YEAR", help="The first year of exposure.")
    ] = None,
    last_year: Annotated[int | None, Option(metavar="YEAR", help="The last, up to 2100.")] = None,
    warming_rates: options.WarmingRates = None,
    units: options.Units = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """The chance of an exceedance in a lifetime, in a steady climate or under a scenario."""
    import pandas as pd

    from raingrid.hydrology import frequency

    periods = frequency.with_aeps(return_periods, aeps)
    asked = frequency.frequencies(periods or [], recurrence_intervals or [])
    life: dict[str, Any] = {
        "duration": duration,
        "scenario": scenario,
        "first_year": first_year,
        "last_year": last_year,
    }
    site: dict[str, Any] = {"at": at, "lonlat": lonlat, "sites": sites, "crs": crs}
    if build is None:
        others = (*life.values(), *site.values(), depth, chance, warming_rates)
        if any(value is not None for value in others):
            raise InputError("a site, a depth or a scenario needs a build: raingrid risk BUILD ...")
        if not asked:
            raise InputError("give --return-period, --recurrence-interval or --aep")
        years = 1 if lifetime_years is None else lifetime_years
        table = pd.DataFrame(asked).drop(columns="label").assign(lifetime_years=years)
        print_table(table.assign(risk=frequency.risk(table["return_period"], years)), output_format)
        return
    if None in life.values() or lifetime_years is not None:
        raise InputError(
            "with a build, give --duration, --scenario, --first-year and --last-year, "
            "and not --lifetime"
        )
    atlas = Atlas(build)
    depth_mm = None if depth is None else to_mm(depth, Query(units=units).units_in(opened(atlas)))
    life |= {"depth_mm": depth_mm, "risk": chance, "warming_rates": warming_rates, "units": units}
    each_period: list[float | None] = [each.return_period for each in asked]
    results = [atlas.risk(**site, **life, return_period=period) for period in each_period or [None]]
    _print_rows(pd.concat(results, ignore_index=True), output_format)


def explain(
    build: options.Build,
    at: options.At = None,
    lonlat: options.LonLat = None,
    crs: Annotated[str | None, Option("--crs", metavar="CRS", help="The CRS of --at.")] = None,
    duration: Annotated[
        str | None, Option(metavar="DURATION", help="Such as 15min, 6h or 2d. Default: 1h.")
    ] = None,
    return_period: Annotated[float | None, Option(metavar="YEARS", help="Default: 100.")] = None,
    recurrence_interval: Annotated[
        float | None, Option(metavar="YEARS", help="In place of the return period.")
    ] = None,
    aep: Annotated[
        str | None, Option(metavar="CHANCE", help="In place of the return period, such as 1%.")
    ] = None,
    units: options.Units = None,
    climate: options.Climate = "1",
    warming: options.Warming = None,
    scenario: options.Scenario = None,
    year: options.Year = None,
    warming_rates: options.WarmingRates = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Why a place has its depth: its parts, and the gauges behind them."""
    result = Atlas(build).explain(**options.keywords(locals()))
    if output_format == OutputFormat.TABLE:
        _print_explanation(result)
    else:
        print_table(result, output_format)


def _print_explanation(result: "pd.DataFrame") -> None:
    first, units = result.iloc[0], units_of(result)
    depth, running, median = (f"{name}_{units}" for name in ("depth", "running", "median"))
    total, lower, upper = (first[f"{name}_{units}"] for name in ("total", "lower", "upper"))
    interval = f" (90% confidence interval {lower:.3g} to {upper:.3g})" if lower > 0 else ""
    print(
        f"The {first['duration']}, {heading(first['return_period'], first['recurrence_interval'])} "
        f"depth at {place_text(first)} is "
        f"{depth_text(total, units)}{interval}"
    )
    of_gauges = ["station_id", "name", "distance_km", "weight", "years", median, "note"]
    of_parts = ["name", depth, running, "share", "factor", "note"]
    sections = {
        "part": ("Its parts, which add up to it (shares are of the mapped depth)", of_parts),
        "gauge": ("Gauges", of_gauges),
        "subdaily": ("Sources of the sub-daily depths", ["name", "weight", "note"]),
        "recording_gauge": ("The nearest recording gauges", of_gauges),
    }
    decimals = dict.fromkeys((depth, running, median), 1 if units == "mm" else 2)
    decimals |= {"distance_km": 1, "share": 2, "weight": 2, "factor": 3, "years": 0}
    for kind, rows in result.groupby("kind", sort=False):
        title, columns = sections[kind]
        shown = rows[columns].dropna(axis=1, how="all")
        if median in shown:  # the gauges share one note
            title += f" ({shown.pop('note').iloc[0]})"
        for name in decimals.keys() & set(shown):
            shown[name] = shown[name].map(f"{{:z.{decimals[name]}f}}".format, na_action="ignore")
        print(f"\n{title}")
        cells = shown.fillna("-").astype(str).to_numpy().tolist()
        print_aligned([list(shown), *cells], left=shown.columns.isin(["name", "note"]))
    print(f"\nClimate: {first['climate']}")
    print_flags([first["flags"]])


def _print_rows(result: "pd.DataFrame", output_format: OutputFormat) -> None:
    """For people, return periods are in words, and the climate and flags are explained below."""
    if output_format != OutputFormat.TABLE:
        print_table(result, output_format, DESIGN_DECIMALS)
        return
    in_numbers = result.filter(regex="return_period|recurrence_interval|^climate|warming_c|formula")
    names = {"rarity": "return_period", "rarity_limits": "90% interval", "flags": "flagged"}
    shown = result.drop(columns=in_numbers.columns).replace("", None).rename(columns=names)
    if "lon" in shown:  # a site's folder, whose name says where it is
        shown = shown.drop(columns=["lon", "lat", "easting", "northing"])
    if "rarest" in shown:
        shown["rarest"] = shown["rarest"].map({True: "rarest", False: ""})
        shown = shown.rename(columns={"rarest": ""})
        depth, sliding = (f"{name}_{units_of(shown)}" for name in ("depth", "sliding"))
        shown = shown.drop(columns=[sliding] if shown[sliding].equals(shown[depth]) else [])
    spare = shown.filter(regex="^(lower|upper)_|interval|flagged")
    shown = shown.drop(columns=spare.columns[spare.isna().all()])
    print_table(shown, output_format)
    if "risk" in shown:
        print("The return period is for the build's own climate")
    if shown.columns.str.startswith("lower_").any():
        print("Lower to upper is the 90% confidence interval")
    elif "90% interval" not in shown:
        print("This result has no confidence interval")
    if "arf_formula" in result:
        print(formula_note(result["arf_formula"]))
    print(f"Climate: {result['climate'][0]}")
    print_flags(result["flags"])
