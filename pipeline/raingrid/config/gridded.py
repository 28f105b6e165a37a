"""How to read gridded rainfall."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from raingrid.config.section import Section, as_list

_LENGTHS_MM = {"mm": 1, "cm": 10, "m": 1000, "in": 25.4, "kg/m2": 1}
_PERIODS_MIN = {"s": 1 / 60, "min": 1, "h": 60, "d": 1440}
# Applied in order, these reduce the spellings of CF, ECMWF and NASA to one.
_SPELLINGS = (
    (r"\*\*|\^|of water equivalent|[()\[\]]", ""),
    (r"²", "2"),
    (r"millimet(er|re)s?", "mm"),
    (r"met(er|re)s?", "m"),
    (r"inch(es)?", "in"),
    (r"(?<![a-z])sec(ond)?s?", "s"),
    (r"minutes?", "min"),
    (r"hours?|hrs?", "h"),
    (r"days?", "d"),
    (r"\bper\b", "/"),
    (r"^1/10(?!\d)", "0.1"),
    (r"[ .*]*m-2", "/m2"),
    (r"[ .*]*(s|min|h|d)-1", r"/\1"),
    (r"\s", ""),
)
_UNIT = re.compile(r"(\d*\.?\d+)?(kg/m2|mm|cm|m|in)(?:/([1-9]\d*)?(s|min|h|d))?")


def mm_per_unit(units: str, step_min: float) -> float | None:
    """The rain in one step that a value of 1 stands for; None if this is no unit of rain.

    >>> [mm_per_unit(units, 180) for units in ("m", "mm/hr", "kg m**-2 s**-1", "0.1 mm", "K")]
    [1000.0, 3.0, 10800.0, 0.1, None]
    """
    text = units.strip().lower()
    for pattern, plain in _SPELLINGS:
        text = re.sub(pattern, plain, text)
    if not (match := _UNIT.fullmatch(text)):
        return None
    multiple, length, count, period = match.groups()
    steps = step_min / (int(count or 1) * _PERIODS_MIN[period]) if period else 1
    return float(multiple or 1) * _LENGTHS_MM[length] * steps


def _known_unit(units: str) -> str:
    if not mm_per_unit(units, 1):
        raise ValueError(f"{units!r} is not a unit of rain; try mm, 0.1mm, m, mm/h or kg m-2 s-1")
    return units


class GriddedReading(Section):
    """The [reading.gridded] table."""

    variable: str | None = None
    """The variable to read, if several could be the rain."""
    units: Annotated[str, AfterValidator(_known_unit)] | None = None
    """Such as `"mm"`, `"0.1mm"`, `"m"`, `"mm/h"` or `"kg m-2 s-1"`, in place of the files' own.
    Files that state none are taken to be in mm."""
    crs: str | None = None
    """The CRS of files that state none."""
    missing: Annotated[list[float], BeforeValidator(as_list)] = []
    """More values that mark a gap. Negative and impossible ones always do."""
    running_total: bool | None = None
    """`true` differences totals that rise until they are reset, as ERA5-Land's do. Unset, such a
    grid is refused."""
