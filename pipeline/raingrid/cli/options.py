"""Arguments and options that several commands share."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, BadParameter, Option


class OutputFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def keywords(arguments: dict[str, Any], *kept_back: str) -> dict[str, Any]:
    """A command's options, its ``locals()``, as keywords for the Python function that it calls.

    Options have that function's names. Those in ``kept_back`` are for the command alone.
    """
    own = {"build", "output_format", *kept_back}
    return {name: value for name, value in arguments.items() if name not in own}


def _split(convert: Callable[[str], Any]) -> Callable[[list[Any] | None], list[Any] | None]:
    """A callback for an option that may be repeated, or given a list with commas."""

    def split(given: list[Any] | None) -> list[Any] | None:
        words = [word.strip() for each in given or () for word in str(each).split(",")]
        return [convert(word) for word in words if word] if given else None

    return split


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise BadParameter(f"{word!r} is not a number") from None


def words_option(name: str, metavar: str, meaning: str) -> Any:
    """For a ``list[str] | None``."""
    return Option(name, metavar=metavar, callback=_split(str), help=f"{meaning} {_SEVERAL}")


def numbers_option(name: str, metavar: str, meaning: str) -> Any:
    """For a ``list[float] | None``."""
    help_text = f"{meaning} {_SEVERAL}"
    return Option(name, metavar=metavar, parser=str, callback=_split(_number), help=help_text)


_SEVERAL = "Repeat it, or list several with commas."

Pair = tuple[float, float] | None

Build = Annotated[Path, Argument(metavar="BUILD", help="The folder of a finished build.")]
Config = Annotated[Path, Argument(metavar="CONFIG", help="A TOML config.")]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a setting. Repeatable.")
]
At = Annotated[
    Pair, Option("--at", metavar="EASTING NORTHING", help="In the grid's CRS, or that of --crs.")
]
LonLat = Annotated[Pair, Option("--lonlat", metavar="LON LAT", help="Degrees, WGS 84.")]
Sites = Annotated[Path | None, Option("--sites", metavar="FILE", help="A table of sites.")]
Duration = Annotated[str, Option("--duration", help="Such as 15min, 6h or 2d.")]
Durations = Annotated[
    list[str] | None, words_option("--duration", "DURATION", "Such as 15min, 6h or 2d.")
]
ReturnPeriods = Annotated[
    list[float] | None,
    numbers_option("--return-period", "YEARS", "Mean years between years with an exceedance."),
]
RecurrenceIntervals = Annotated[
    list[float] | None,
    numbers_option("--recurrence-interval", "YEARS", "Mean years between exceedances."),
]
Aeps = Annotated[
    list[str] | None, words_option("--aep", "CHANCE", "Annual exceedance probability, such as 1%.")
]
Units = Annotated[
    Literal["mm", "in"] | None,
    Option(
        "--units", metavar="mm|in", help="Of depths. Default: the build's outputs.units, or mm."
    ),
]
Climate = Annotated[
    str, Option("--climate", help="An allowance: a factor (1.2), a percentage (20%), mrfs or hefs.")
]
Warming = Annotated[
    float | None, Option("--warming", metavar="°C", help="Global warming above 1850-1900.")
]
Scenario = Annotated[
    str | None,
    Option("--scenario", metavar="NAME", help="ssp119, ssp126, ssp245, ssp370 or ssp585."),
]
Year = Annotated[
    int | None, Option("--year", metavar="YEAR", help="The scenario's year, up to 2100.")
]
WarmingRates = Annotated[
    str | None,
    Option(
        "--warming-rates",
        metavar="RATES",
        help="published (the default), fitted, or a table of duration and percent_per_c.",
    ),
]
Format = Annotated[OutputFormat, Option("--format", help="csv and json give one row a value.")]
Mean = Annotated[
    str | None, Option("--mean", help="grid_points or area_weighted. Default: as in the build.")
]
ArealReduction = Annotated[
    str | None,
    Option(
        "--areal-reduction",
        metavar="uk|us|FILE",
        help="The British or US formula, or a file of measured factors. Default: as in the build.",
    ),
]
IdColumn = Annotated[str | None, Option("--id-column", help="The polygons' identifying field.")]
Layer = Annotated[str | None, Option("--layer", help="The polygons' layer, if there are several.")]
Crs = Annotated[
    str | None,
    Option(
        "--crs",
        metavar="CRS",
        help="The CRS of --at or --sites, or of polygons whose file has none.",
    ),
]
PolygonCrs = Annotated[
    str | None, Option("--crs", metavar="CRS", help="The polygons' CRS, if the file has none.")
]
