"""The command that makes one place's IDF curves, from one gauge or a published table."""

import logging
import re
import shlex
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from raingrid.cli import options
from raingrid.cli.options import OutputFormat
from raingrid.errors import InputError

log = logging.getLogger(__name__)

_NO_CONFIG = (
    "A site has no config: give a setting as --set KEY=VALUE. --units is only for the results, and "
    "a table of design depths needs --table"
)
_PRINTED_YEARS = [2.0, 5.0, 10.0, 25.0, 50.0, 100.0, 200.0, 500.0]  # as many as fit a terminal


def _of_table(meaning: str, metavar: str | None = None) -> Any:
    return Option(help=meaning, metavar=metavar, rich_help_panel="A published table")


def site(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")],
    records: Annotated[
        list[Path] | None,
        Argument(metavar="RECORDS...", help="Daily or sub-daily rain, or annual maxima."),
    ] = None,
    lonlat: options.LonLat = None,
    station_id: Annotated[
        str | None, Option("--station", help="The gauge or site, if the files hold several.")
    ] = None,
    name: Annotated[str | None, Option(help="Of the site, for its page and sheet.")] = None,
    fit: Annotated[
        Literal["gev", "gumbel", "lmoments"],
        Option(help="gev uses the world prior too. The others fit the gauge alone, by L-moments."),
    ] = "gev",
    units: Annotated[
        Literal["mm", "in"], Option(help="Of the results. The files give their own.")
    ] = "mm",
    overrides: options.Overrides = None,
    output_format: options.Format = OutputFormat.TABLE,
    table: Annotated[
        Path | None, _of_table("Depths or intensities by duration and frequency.", "FILE")
    ] = None,
    table_units: Annotated[
        str | None, _of_table("Such as mm, in, mm/h, in/h or l/s/ha.", "UNIT")
    ] = None,
    table_series: Annotated[
        Literal["annual", "partial"] | None,
        _of_table("Whether its years are return periods or average recurrence intervals."),
    ] = None,
    table_years: Annotated[
        tuple[int, int] | None, _of_table("Of the records behind it, for --warming.", "FIRST LAST")
    ] = None,
) -> None:
    """IDF curves for one place, from one gauge or a published table, with no config."""
    from raingrid.cli.queries import point
    from raingrid.config.loading import parse_overrides
    from raingrid.sites import building

    try:
        building.site(
            records or None,
            out=out,
            lonlat=lonlat,
            station_id=station_id,
            name=name,
            fit=fit,
            units=units,
            table=table,
            table_units=table_units,
            table_series=table_series,
            table_years=table_years,
            overrides=parse_overrides(overrides or []),
        )
    except InputError as error:
        if not re.search(r"\b(reading|quality|period|maxima)\.", error.cause):
            raise
        raise InputError(f"{error.cause}\n{_NO_CONFIG}", error.path, error.line) from None
    is_wide = output_format == OutputFormat.TABLE and table is None
    point(out, return_periods=_PRINTED_YEARS if is_wide else None, output_format=output_format)
    folder = shlex.quote(str(out))
    log.info("Next: open %s/report.html, or run raingrid sheet %s sheet.html", folder, folder)
