"""Commands for the older methods that need no build."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from raingrid.cli import options
from raingrid.cli.options import OutputFormat
from raingrid.cli.plots import Plot, save_plot
from raingrid.cli.printing import print_table


def tn40(
    annual_mm: Annotated[float, Option("--annual", help="Average annual rainfall, mm.")],
    m5_60min_mm: Annotated[float, Option("--m5-60min", help="5-year depth of any 60 minutes, mm.")],
    m5_2day_mm: Annotated[float, Option("--m5-2day", help="5-year depth of two fixed days, mm.")],
    m5_month_mm: Annotated[
        float | None,
        Option("--m5-month", help="5-year depth of a calendar month, mm. Needed past 2 days."),
    ] = None,
    durations: options.Durations = None,
    return_periods: options.ReturnPeriods = None,
    recurrence_intervals: options.RecurrenceIntervals = None,
    duration_model: Annotated[
        Literal["logue", "fsr", "packman"], Option(help="How M5 varies up to 48 hours.")
    ] = "logue",
    intensity: Annotated[bool, Option("--intensity", help="Show mm/h in the table.")] = False,
    climate: options.Climate = "1",
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Design depths by Logue's Technical Note 40, from typed values."""
    from raingrid.analyses import tn40_site
    from raingrid.cli.printing import print_depths

    depths = tn40_site.tn40(
        annual_mm=annual_mm,
        m5_60min_mm=m5_60min_mm,
        m5_2day_mm=m5_2day_mm,
        m5_month_mm=m5_month_mm,
        durations=durations,
        return_periods=return_periods,
        recurrence_intervals=recurrence_intervals,
        duration_model=duration_model,
        climate=climate,
    )
    if output_format == OutputFormat.TABLE:
        print_depths(depths, "intensity_mm_h" if intensity else "depth_mm")
    else:
        print_table(depths, output_format)


def gumbel(
    record: Annotated[Path, Argument(metavar="RECORD", help="A file, a folder or a glob.")],
    kind: Annotated[
        Literal["daily", "subdaily", "maxima"], Option(help="What the record holds.")
    ] = "daily",
    station_id: Annotated[
        str | None, Option("--station", help="The gauge, if the record holds several.")
    ] = None,
    duration: Annotated[
        str | None, Option(help="By default 1h, or 1d if the record has no 1h maxima.")
    ] = None,
    return_periods: options.ReturnPeriods = None,
    form: Annotated[
        Literal["large_sample", "small_sample"], Option(help="Of Chow's frequency factor.")
    ] = "large_sample",
    start_month: Annotated[int, Option(help="The first month of the rainfall year.")] = 4,
    plot: Plot = None,
    output_format: options.Format = OutputFormat.TABLE,
) -> None:
    """Fit Gumbel's distribution to one gauge's annual maxima."""
    from raingrid.analyses import gumbel_gauge

    found = gumbel_gauge.gumbel(
        record,
        kind=kind,
        station_id=station_id,
        duration=duration,
        return_periods=return_periods,
        form=form,
        start_month=start_month,
    )
    if plot:
        save_plot(found.plot(), plot)
    if output_format == OutputFormat.TABLE:
        print(
            f"Gauge {found.station_id}: {found.fit.years} annual maxima; made sliding, their mean "
            f"is {found.fit.mean_mm:.1f} mm and their deviation {found.fit.deviation_mm:.1f} mm"
        )
    print_table(found.depths, output_format)
