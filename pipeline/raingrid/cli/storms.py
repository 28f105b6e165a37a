"""Commands that make design storms and intensity formulas, and derive storm profiles."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from raingrid.atlas.atlas import Atlas
from raingrid.atlas.results import depth_text, formula_note, units_of
from raingrid.cli import options
from raingrid.cli.options import OutputFormat
from raingrid.cli.plots import Plot, save_plot
from raingrid.cli.printing import print_flags, print_table

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

_PROFILES = (
    "summer, winter, alternating-block, chicago, euler-ii, nrcs-i, nrcs-ia, nrcs-ii, nrcs-iii, or "
    "one in a file. Default: the build's outputs.storm_profile, or summer."
)
_FITTED = "Fit from the shortest to the longest, such as 5min,2h."


def storm(
    build: options.Build,
    at: options.At = None,
    lonlat: options.LonLat = None,
    catchments: Annotated[
        Path | None, Option(metavar="POLYGONS", help="Give areal storms for these catchments.")
    ] = None,
    catchment_id: Annotated[str | None, Option(help="Only this one of the catchments.")] = None,
    crs: Annotated[
        str | None,
        Option("--crs", metavar="CRS", help="The CRS of --at, or of polygons whose file has none."),
    ] = None,
    durations: options.Durations = None,
    return_periods: options.ReturnPeriods = None,
    recurrence_intervals: options.RecurrenceIntervals = None,
    aeps: options.Aeps = None,
    step: Annotated[str | None, Option(help="The time step, such as 5min.")] = None,
    profile: Annotated[
        list[str] | None, options.words_option("--profile", "NAME", _PROFILES)
    ] = None,
    profile_set: Annotated[
        str, Option(help="24h, fsr, long, short, short-sw, or a file from `raingrid profiles`.")
    ] = "24h",
    peak_position: Annotated[
        float | None, Option(help="The share of a chicago storm before its peak. Default: 0.375.")
    ] = None,
    units: options.Units = None,
    climate: options.Climate = "1",
    warming: options.Warming = None,
    scenario: options.Scenario = None,
    year: options.Year = None,
    warming_rates: options.WarmingRates = None,
    swmm: Annotated[Path | None, Option(metavar="FILE", help="Write SWMM rainfall input.")] = None,
    hms: Annotated[
        Path | None, Option(metavar="FILE", help="Write HEC-HMS gauges, as .dss or .csv.")
    ] = None,
    infoworks: Annotated[
        Path | None, Option(metavar="FILE", help="Write InfoWorks ICM events, one CSV a storm.")
    ] = None,
    plot: Plot = None,
    mean: options.Mean = None,
    areal_reduction: options.ArealReduction = None,
    id_column: options.IdColumn = None,
    layer: options.Layer = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Design storms, step by step, at a site or over catchments."""
    storms = Atlas(build).storm(**options.keywords(locals(), "swmm", "hms", "infoworks", "plot"))
    from raingrid.writers.storm_files import write_hms, write_infoworks, write_swmm

    if plot:
        from raingrid.report.storm_figures import storm_figure

        save_plot(storm_figure(storms), plot)
    if swmm:
        write_swmm(storms, swmm)
    if hms:
        write_hms(storms, hms)
    if infoworks:
        for path in write_infoworks(storms, infoworks):
            log.info("Wrote %s", path)
    if output_format == OutputFormat.TABLE:
        _print_storms(storms, units_of(storms))
    else:
        print_table(storms, output_format)


def _print_storms(storms: "pd.DataFrame", units: str) -> None:
    shown = ["start_min", "end_min", f"depth_{units}", f"intensity_{units}_h"]
    for number, (_, steps) in enumerate(storms.groupby("storm", sort=False)):
        print(("\n" if number else "") + _heading(steps.iloc[0], units))
        print_table(steps[shown], OutputFormat.TABLE)
        if "arf_formula" in steps:
            print(formula_note(steps["arf_formula"]))
        print(f"Climate: {steps['climate'].iloc[0]}")
        print_flags(steps["flags"])


def _heading(first: "pd.Series", units: str) -> str:
    details = [depth_text(first[f"total_{units}"], units), f"profile {first['profile']}"]
    if "catchment_id" in first:
        details.append(f"areal reduction {first['arf']:.3f}")
    if first["climate_factor"] != 1:
        details.append(f"climate factor {first['climate_factor']:.4g}")
    if first.notna()["design_ucwi"]:
        details.append(f"design UCWI {first['design_ucwi']:.0f} (from Irish stations)")
    return f"Storm {first['storm']}: {', '.join(details)}"


def idf(
    build: options.Build,
    at: options.At = None,
    lonlat: options.LonLat = None,
    sites: options.Sites = None,
    crs: Annotated[
        str | None, Option("--crs", metavar="CRS", help="The CRS of --at or --sites.")
    ] = None,
    durations: Annotated[
        list[str] | None, options.words_option("--duration", "DURATION", _FITTED)
    ] = None,
    return_periods: options.ReturnPeriods = None,
    recurrence_intervals: options.RecurrenceIntervals = None,
    aeps: options.Aeps = None,
    units: options.Units = None,
    climate: options.Climate = "1",
    warming: options.Warming = None,
    scenario: options.Scenario = None,
    year: options.Year = None,
    warming_rates: options.WarmingRates = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """The coefficients of the IDF formula i = a / (t + b)^c, with the fit's error."""
    formulas = Atlas(build).idf(**options.keywords(locals()))
    if output_format != OutputFormat.TABLE:
        print_table(formulas, output_format)
        return
    first = formulas.iloc[0]
    print(
        f"i = a / (t + b)^c, with i in {first['intensity_unit']} and t in minutes, "
        f"for {first['shortest']} to {first['longest']}"
    )
    shown = formulas.filter(regex="^(site_id|return_period|recurrence_interval|aep|[abc])$|_error_")
    print_table(shown.round({"rms_error_percent": 1, "max_error_percent": 1}), output_format)
    print(f"Climate: {first['climate']}")
    print_flags(formulas["flags"])


def profiles(
    records: Annotated[
        list[Path], Argument(metavar="RECORDS...", help="Sub-daily rain: files or folders.")
    ],
    durations: options.Durations = None,
    storms: Annotated[
        int | None, Option(help="For each gauge, duration and season; 1.2 a year by default.")
    ] = None,
    plot: Plot = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Derive storm profiles from sub-daily records; `storm --profile-set` takes the CSV."""
    from raingrid.analyses.profiles import derive_profiles

    derived = derive_profiles(records, durations=durations, storms=storms)
    if plot:
        from raingrid.report.storm_figures import profile_figure

        save_plot(profile_figure(derived), plot)
    print_table(derived, output_format)
