"""The climate that depths are for: an atlas's own, a warmer one, or its own with an allowance."""

import math
from dataclasses import dataclass, replace

import numpy as np

from raingrid.errors import InputError
from raingrid.hydrology.warming import (
    PUBLISHED_RATES,
    WARMING_RANGE_C,
    Rates,
    Trend,
    scenario_name,
    scenario_warming_c,
)

# The Office of Public Works' mid-range and high-end future scenarios.
_ALLOWANCES = {"mrfs": 1.2, "hefs": 1.3}


@dataclass(frozen=True)
class Climate:
    """An atlas's own climate, which is the baseline, and any change from it.

    >>> own = Climate("records of 1941-2004", 0.42)
    >>> own.description
    'records of 1941-2004 (0.42 °C above 1850-1900)'
    >>> round(own.warmed(2.42).factor(60), 4)
    1.3225
    >>> own.under("ssp245", 2070).description
    'SSP2-4.5 in 2070: 2.35 °C above 1850-1900 (scaled from 0.42 °C at published rates)'
    """

    baseline: str
    baseline_c: float  # NaN if it has not been worked out
    season: str | None = None  # such as "May to October", in a seasonal atlas
    allowance: float = 1  # a flat factor on depth (Fitzgerald, Chapter 6)
    warming_c: float | None = None
    rates: Rates = PUBLISHED_RATES
    scenario: str = ""
    trend: Trend | None = None  # that brought the records to the baseline
    # By increasing duration in minutes: how much warmer than the baseline its own records are.
    offsets_c: tuple[tuple[float, float], ...] = ()

    def warmed(self, warming_c: float, rates: Rates = PUBLISHED_RATES) -> "Climate":
        lowest, highest = WARMING_RANGE_C
        if not lowest <= warming_c <= highest:
            raise InputError(
                f"warming must be from {lowest} to {highest} °C above 1850-1900, not {warming_c:g}"
            )
        return replace(self, warming_c=float(warming_c), rates=rates)

    def under(self, scenario: str, year: float, rates: Rates = PUBLISHED_RATES) -> "Climate":
        name, warming_c = scenario_name(scenario), scenario_warming_c(scenario, year)
        return replace(self, warming_c=warming_c, rates=rates, scenario=f"{name} in {year:g}")

    @property
    def change_c(self) -> float:
        return 0 if self.warming_c is None else self.warming_c - self.baseline_c

    def change_at_c(self, duration_min: float) -> float:
        """The warming since the records of one duration, which may be younger than the rest."""
        if self.warming_c is None or not self.offsets_c:
            return self.change_c
        durations_min, offsets_c = zip(*self.offsets_c, strict=True)
        offset_c = np.interp(math.log(duration_min), np.log(durations_min), offsets_c)
        return self.change_c - float(offset_c)

    @property
    def stands_for_c(self) -> float:
        """The warming that depths are for. An allowance does not say, so it gives NaN."""
        if self.warming_c is not None:
            return self.warming_c
        return self.baseline_c if self.allowance == 1 else math.nan

    def factor(self, duration_min: float) -> float:
        """Depth over the atlas's own."""
        if not (change_c := self.change_at_c(duration_min)):
            return self.allowance
        return self.allowance * math.exp(self.rates.rate_per_c(duration_min) * change_c)

    def log_error(self, duration_min: float) -> float:
        """The standard error of ln depth that comes of the rates, those of a trend included."""
        of_change = float(self.rates.error_per_c(duration_min)) * self.change_at_c(duration_min)
        if self.trend is None:
            return abs(of_change)
        of_trend = float(self.trend.log_error(duration_min))
        if self.rates == self.trend.rates:  # the same rates, so the errors add
            return abs(of_trend + of_change)
        return math.hypot(of_trend, of_change)

    @property
    def _scaled_from(self) -> str:
        if not self.offsets_c:
            return f"{self.baseline_c:.2f} °C"
        baselines_c = [self.baseline_c + offset_c for _, offset_c in self.offsets_c]
        return f"{min(baselines_c):.2f} to {max(baselines_c):.2f} °C, by duration,"

    @property
    def description(self) -> str:
        """One line, which goes with every result."""
        if self.warming_c is not None:
            text = (
                f"{self.scenario}{': ' if self.scenario else ''}"
                f"{self.warming_c:.3g} °C above 1850-1900 "
                f"(scaled from {self._scaled_from} at {self.rates.name})"
            )
        elif math.isnan(self.baseline_c):
            text = self.baseline
        else:
            text = f"{self.baseline} ({self.baseline_c:.2f} °C above 1850-1900)"
        if self.allowance != 1:
            text += f" times a climate factor of {self.allowance:g}"
        return f"{text} for {self.season} only" if self.season else text


def climate_factor(allowance: float | str) -> float:
    """The factor for an allowance given as a factor, a percentage or a scenario.

    >>> climate_factor(1.2), climate_factor("+20%"), climate_factor("MRFS")
    (1.2, 1.2, 1.2)
    """
    text = str(allowance).strip().lower()
    try:
        factor = _ALLOWANCES.get(text) or (
            1 + float(text[:-1]) / 100 if text.endswith("%") else float(text)
        )
    except ValueError:
        factor = float("nan")
    # 0.2 and 20 both mean "20% more" to somebody, and as factors are far from any scenario.
    if not 0.7 <= factor <= 3:
        raise InputError(
            f"{allowance!r} is not a climate allowance; give a factor from 0.7 to 3 (1.2), "
            "a percentage (20%), or mrfs or hefs"
        )
    return factor


def allowance_note(factor: float) -> str:
    """The end of a title, so that no allowance is applied silently."""
    return "" if factor == 1 else f", times a climate factor of {factor:g}"
