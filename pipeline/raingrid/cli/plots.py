"""The plot command, and the --plot option of the others."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from raingrid.cli import options
from raingrid.errors import InputError, writing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _picture(path: Path | None) -> Path | None:
    """Checked before the work, which may be long."""
    if path and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError("a plot's name must end in .png, .pdf or .svg", path)
    return path


Plot = Annotated[
    Path | None,
    Option("--plot", metavar="FILE", callback=_picture, help="Draw it as PNG, PDF or SVG."),
]


def plot(
    build: options.Build,
    path: Annotated[Path, Argument(metavar="FILE", callback=_picture, help="PNG, PDF or SVG.")],
    at: options.At = None,
    lonlat: options.LonLat = None,
    crs: options.Crs = None,
    parameter: Annotated[
        str | None, Option(metavar="NAME", help="Map this, such as rmed, in place of a depth.")
    ] = None,
    evidence: Annotated[
        Literal["growth", "lmoments", "homogeneity", "fit"] | None,
        Option(
            help="Draw the pooled growth curve, an L-moment ratio diagram, discordancy and "
            "heterogeneity, or a gauge's fit."
        ),
    ] = None,
    gauge: Annotated[
        str | None, Option(metavar="ID", help="Draw this gauge's maxima against the fitted curve.")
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
) -> None:
    """Draw a map, a site's IDF curves, or the evidence for the fit."""
    from raingrid.report import plots

    figure = plots.plot(
        build,
        at,
        lonlat=lonlat,
        crs=crs,
        parameter=parameter,
        evidence=evidence,
        gauge=gauge,
        durations=durations,
        return_periods=return_periods,
        recurrence_intervals=recurrence_intervals,
        aeps=aeps,
        units=units,
        climate=climate,
        warming=warming,
        scenario=scenario,
        year=year,
        warming_rates=warming_rates,
    )
    save_plot(figure, path)


def save_plot(figure: "Figure", path: Path) -> None:
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=150)
