"""Commands that analyse gauge records: checks of a build, wetness and measured areal reduction."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from raingrid.cli import options
from raingrid.cli.options import OutputFormat
from raingrid.cli.plots import Plot, save_plot
from raingrid.cli.printing import print_table
from raingrid.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_BY_FREQUENCY = ["recurrence_interval", "return_period", "point_mm", "areal_mm", "arf", "arf_se"]


class Fit(StrEnum):
    L_MOMENTS = "lmoments"
    LIKELIHOOD = "likelihood"


def gauge(
    build: options.Build,
    station_id: Annotated[str, Argument(metavar="STATION")],
    duration: options.Duration = "1d",
    return_periods: options.ReturnPeriods = None,
    fit: Annotated[Fit, Option(help="L-moments or maximum likelihood.")] = Fit.L_MOMENTS,
    fixed: Annotated[bool, Option("--fixed", help="Do not convert to sliding durations.")] = False,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Fit the log-logistic to one gauge's maxima, with bootstrap errors."""
    from raingrid.analyses.gauge import gauge_curve

    curve = gauge_curve(
        build, station_id, duration=duration, return_periods=return_periods, fit=fit, fixed=fixed
    )
    print_table(curve, output_format)


def audit(
    build: options.Build,
    config: Annotated[
        Path | None, Option(help="Read this config's records, not the build's own inputs.")
    ] = None,
    first_year: Annotated[int | None, Option(help="Default: the year after the build's.")] = None,
    last_year: Annotated[int | None, Option(help="Default: the last in the records.")] = None,
    durations: options.Durations = None,
    return_periods: options.ReturnPeriods = None,
    regions: Annotated[
        Path | None, Option(metavar="POLYGONS", help="Default: quarters of the network.")
    ] = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Test a build against years that it has not seen."""
    asked = options.keywords(locals())
    from raingrid.validation.audit import audit

    print_table(audit(build, **asked), output_format)


def sliding_factors(
    subdaily: Annotated[list[Path], Argument(metavar="SERIES...", help="Sub-daily records.")],
    day_start_hour: Annotated[int, Option(help="When daily gauges are read.")] = 9,
    start_month: Annotated[int, Option(help="Of the rainfall year.")] = 4,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Measure the factors from fixed to sliding durations, to use in place of the paper's."""
    from raingrid.analyses import sliding_factors

    table = sliding_factors.sliding_factors(
        subdaily, day_start_hour=day_start_hour, start_month=start_month
    )
    print_table(table, output_format)
    if output_format == OutputFormat.TABLE:
        print("\nTo use them, add this to a config:\n\n[maxima.sliding_factors]")
        # A sliding maximum is never below the fixed one, though fitted medians can be.
        for duration, factor in zip(table["duration"], table["quantile_factor"], strict=True):
            print(f"{duration} = {max(factor, 1):.3f}")


def wetness(
    records: Annotated[Path, Argument(metavar="RAIN", help="Daily rain: a file or a folder.")],
    evaporation: Annotated[
        Path, Argument(metavar="EVAPORATION", help="A table of pe_mm by month or by date.")
    ],
    station: Annotated[str | None, Option(help="The gauge, if the records hold several.")] = None,
    model: Annotated[str, Option(help="The soil model: grindley or keane.")] = "grindley",
    drying: Annotated[
        str | None, Option(metavar="MM:RATIO,...", help="Grindley's drying curve; 0:1,50:0.1.")
    ] = None,
    first_year: Annotated[int | None, Option(help="The first calendar year to report.")] = None,
    last_year: Annotated[int | None, Option(help="The last calendar year to report.")] = None,
    daily: Annotated[bool, Option("--daily", help="Give every day, not the medians.")] = False,
    date: Annotated[str | None, Option(help="Give this day, such as 1986-08-25.")] = None,
    hours: Annotated[float, Option(help="Hours into the gauge's day of --date.")] = 0,
    rain_mm: Annotated[float, Option("--rain", help="The mm that fell in those hours.")] = 0,
    plot: Plot = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Soil moisture deficit, API5 and UCWI: seasonal medians, every day, or one moment."""
    from raingrid.analyses.wetness import catchment_wetness

    if (date and daily) or (not date and (hours or rain_mm)):
        raise InputError("--hours and --rain go with --date, and --daily does not")
    curve = None if drying is None else _drying_curve(drying)
    found = catchment_wetness(records, evaporation, station=station, model=model, drying=curve)
    days = found.days(first_year, last_year)
    if date:
        result = found.at(date, hours, rain_mm)
    elif daily:
        result = days.set_axis(days.index.strftime("%Y-%m-%d")).reset_index()
    else:
        result = found.medians(first_year, last_year)
    if plot:
        from raingrid.report.storm_figures import wetness_figure

        save_plot(wetness_figure(days), plot)
    print_table(result, output_format)


def _drying_curve(text: str) -> list[tuple[float, float]]:
    try:
        points = [point.split(":") for point in text.split(",")]
        return [(float(past_root_mm), float(ratio)) for past_root_mm, ratio in points]
    except ValueError:
        raise InputError(f"{text!r} is not a drying curve; write it like 0:1,50:0.1") from None


def areal_reduction(
    config: options.Config,
    polygons: Annotated[
        Path | None, Argument(metavar="[POLYGONS]", help="By default, the config's catchments.")
    ] = None,
    at: options.At = None,
    lonlat: options.LonLat = None,
    sites: options.Sites = None,
    area_km2: Annotated[
        float | None, Option("--area", help="The km² of a circle about each place; 1000.")
    ] = None,
    durations: options.Durations = None,
    return_periods: options.ReturnPeriods = None,
    recurrence_intervals: options.RecurrenceIntervals = None,
    annual: Annotated[
        bool, Option("--annual", help="Fit Gumbel to annual maxima, not exponential to peaks.")
    ] = False,
    plot: Plot = None,
    overrides: options.Overrides = None,
    id_column: options.IdColumn = None,
    layer: options.Layer = None,
    crs: options.PolygonCrs = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Measure areal reduction factors from the gauges in polygons or circles."""
    asked = options.keywords(locals(), "plot", "overrides")
    from raingrid.analyses.areal_reduction import measure_areal_reduction
    from raingrid.config.loading import parse_overrides

    factors = measure_areal_reduction(**asked, overrides=parse_overrides(overrides or []))
    if output_format == OutputFormat.TABLE:
        for number, (_, rows) in enumerate(
            factors.groupby(["catchment_id", "duration"], sort=False)
        ):
            print("\n" if number else "", end="")
            _print_area(rows)
    else:
        print_table(factors, output_format)
    if plot:
        from raingrid.report.storm_figures import areal_reduction_figure

        save_plot(areal_reduction_figure(factors), plot)


def _print_area(rows: "pd.DataFrame") -> None:
    first = rows.iloc[0]
    print(
        f"Areal reduction over {first['catchment_id']} ({first['area_km2']:.5g} km²) for "
        f"{first['duration']}, from {first['years']} years of about {first['gauges']:.0f} gauges"
    )
    flags = ["flags"] if rows["flags"].any() else []
    print_table(rows[_BY_FREQUENCY + flags].round(3), OutputFormat.TABLE)
    print(
        f"Limit {first['limiting_arf']:.2f} ± {first['limiting_se']:.2f}; "
        f"FSR definition {first['fsr_arf']:.3f}; Weather Bureau {first['uswb_arf']:.3f}; "
        f"formula {first['formula_arf']:.3f}"
    )
