"""The sheet command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from raingrid.cli import options


def sheet(
    build: options.Build,
    path: Annotated[Path, Argument(metavar="FILE", help="The HTML file to write.")],
    at: options.At = None,
    lonlat: options.LonLat = None,
    catchments: Annotated[
        Path | None, Option(metavar="POLYGONS", help="Give areal depths for one of these.")
    ] = None,
    catchment_id: Annotated[
        str | None, Option(metavar="ID", help="Which one, if there are several.")
    ] = None,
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
    crs: options.Crs = None,
    project: Annotated[str | None, Option(metavar="TEXT", help="The project's name.")] = None,
    site_name: Annotated[
        str | None, Option(metavar="TEXT", help="The site's name, as the sheet's heading.")
    ] = None,
    author: Annotated[str | None, Option(metavar="TEXT", help="Who prepared the sheet.")] = None,
) -> None:
    """Write a two-page sheet for a site or a catchment, to print or to attach to a design."""
    arguments = dict(locals())
    from raingrid.report import sheet as sheets  # slow to import

    sheets.sheet(**arguments)
    print(f"Wrote {path}; open it in a browser to print it or save it as PDF")
