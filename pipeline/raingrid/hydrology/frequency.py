"""Ways to state how rare a depth is (Fitzgerald, Section 2.5)."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raingrid.errors import InputError

log = logging.getLogger(__name__)

Years = Sequence[float] | float | None
# Annual exceedance probabilities, such as "1%" or 0.01.
Aeps = Sequence[float | str] | float | str | None


def return_period_from_interval(recurrence_interval: ArrayLike) -> np.ndarray:
    """Convert an average recurrence interval to a return period (Langbein; Equation 2.10).

    Parameters
    ----------
    recurrence_interval
        The mean time between exceedances, in years above 0.

    Returns
    -------
    numpy.ndarray
        The mean time between years that have an exceedance, in years.

    Examples
    --------
    >>> return_period_from_interval([0.5, 1, 2]).round(2)
    array([1.16, 1.58, 2.54])
    """
    interval = _above(recurrence_interval, 0, "a recurrence interval")
    return -1 / np.expm1(-1 / interval)


def interval_from_return_period(return_period: ArrayLike) -> np.ndarray:
    """Convert a return period to an average recurrence interval (Equation 2.10, inverted).

    Parameters
    ----------
    return_period
        The mean time between years that have an exceedance, in years above 1.

    Returns
    -------
    numpy.ndarray
        The mean time between exceedances, in years.

    Examples
    --------
    >>> interval_from_return_period([2, 100]).round(2)
    array([ 1.44, 99.5 ])
    """
    return -1 / np.log1p(-1 / _above(return_period, 1, "a return period"))


def risk(return_period: ArrayLike, lifetime_years: ArrayLike) -> np.ndarray:
    """The chance of at least one exceedance in a lifetime, in a steady climate (Equation 2.9).

    `Atlas.risk` gives it in a warming one.

    Parameters
    ----------
    return_period
        In years, above 1.
    lifetime_years
        The years of exposure.

    Returns
    -------
    numpy.ndarray
        The chance, from 0 to 1.

    Examples
    --------
    >>> round(float(risk(100, 69)), 3)
    0.5
    """
    annual_chance = 1 / _above(return_period, 1, "a return period")
    return -np.expm1(_above(lifetime_years, 0, "a lifetime") * np.log1p(-annual_chance))


def parse_chance(chance: float | str) -> float:
    """
    >>> parse_chance("1%"), parse_chance(0.01), parse_chance("1 in 100")
    (0.01, 0.01, 0.01)
    """
    text = str(chance).strip()
    try:
        if odds := re.fullmatch(r"1\s*in\s*(.+)", text):
            value = 1 / float(odds[1])
        else:
            value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except (ValueError, ZeroDivisionError):
        value = np.nan
    if not 0 < value < 1:
        raise InputError(f"{text!r} is not a chance between 0 and 100%; write it like 1% or 0.01")
    return value


def with_aeps(return_periods: Years, aeps: Aeps) -> Years:
    """The return periods, and those of some annual exceedance probabilities.

    >>> with_aeps(10, ["1%", 0.005])
    [10.0, 100.0, 200.0]
    """
    if aeps is None:
        return return_periods
    periods = [] if return_periods is None else np.ravel(return_periods).astype(float).tolist()
    for aep in map(str, np.ravel(aeps)):
        chance = parse_chance(aep)
        if aep.strip() in ("0.1", "0.2", "0.5"):  # users may mean these as percentages
            log.warning(
                "an AEP of %s is taken as %g%%; otherwise write %s%%", aep, 100 * chance, aep
            )
        periods.append(round(1 / chance, 9))
    return periods


def _above(years: ArrayLike, lowest: float, what: str) -> np.ndarray:
    values = np.asarray(years, dtype=float)
    wrong = values[~(np.isfinite(values) & (values > lowest))]
    if wrong.size:
        raise InputError(f"{what} must be a number of years above {lowest:g}, not {wrong[0]:g}")
    return values


@dataclass(frozen=True)
class Frequency:
    """A return period, and the label under which it was asked for: ``100y`` or ``ari0.5y``."""

    return_period: float
    recurrence_interval: float
    label: str

    @classmethod
    def of_return_period(cls, years: float) -> "Frequency":
        return cls(float(years), float(interval_from_return_period(years)), f"{years:.10g}y")

    @classmethod
    def of_interval(cls, years: float) -> "Frequency":
        return cls(float(return_period_from_interval(years)), float(years), f"ari{years:.10g}y")


def asked_as_interval(return_period: float, recurrence_interval: float) -> bool:
    """Whichever of the two was asked for is the round number."""
    is_round = [round(years, 6) == years for years in (return_period, recurrence_interval)]
    return is_round == [False, True]


def heading(return_period: float, recurrence_interval: float) -> str:
    """For a table's column.

    >>> heading(100, 99.4991625), heading(1.5819767, 1)
    ('100y', 'ARI 1y')
    """
    by_interval = asked_as_interval(return_period, recurrence_interval)
    return f"ARI {recurrence_interval:g}y" if by_interval else f"{return_period:g}y"


def frequencies(return_periods: ArrayLike, recurrence_intervals: ArrayLike) -> list[Frequency]:
    """Both kinds together, without repeats, from the commonest to the rarest."""
    asked = {Frequency.of_return_period(years) for years in np.ravel(return_periods)}
    asked |= {Frequency.of_interval(years) for years in np.ravel(recurrence_intervals)}
    return sorted(asked, key=lambda frequency: (frequency.return_period, frequency.label))


def relative_error(curvature: ArrayLike, return_period: ArrayLike, years: float) -> np.ndarray:
    """Standard error over a log-logistic depth from so many years (Equations D.3, D.5 and D.6)."""
    log_odds = np.log(np.asarray(return_period, dtype=float) - 1)
    return np.asarray(curvature) * np.sqrt((3 + 9 * log_odds**2 / (np.pi**2 + 3)) / years)
