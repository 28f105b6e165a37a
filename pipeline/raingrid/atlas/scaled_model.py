"""Any depth model, in another climate."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from raingrid.hydrology.climate import Climate
from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.model import NORMAL_95, DepthModel, Fields

# Close enough together that a scaled curve turns at most once between two of them.
CHECKED_DURATIONS_MIN = (5, 15, 30, 60, 120, 360, 720, *(DAY_MIN * 2**n for n in range(5)))
# However fast the factor falls, this share of the rise of ln depth with duration is kept.
KEPT_RISE = 0.1


class ScaledModel(DepthModel):
    """A model's depths times a climate's factors, whose error widens its confidence intervals."""

    def __init__(self, model: DepthModel, climate: Climate) -> None:
        self.model, self.climate = model, climate
        self.checked_min = _checked_durations_min(model, climate)
        # Whatever a climate does not change is the model's own.
        for name in {*vars(DepthModel), *DepthModel.__annotations__} - set(vars(ScaledModel)):
            if not name.startswith("_"):
                vars(self)[name] = getattr(model, name)

    @property
    def limit_parameters(self) -> tuple[str, ...]:
        return self.model.limit_parameters

    def depth_mm(self, fields: Fields, duration_min: float, return_period: ArrayLike) -> np.ndarray:
        """Short storms grow fastest, so on a flat curve they could overtake longer ones.

        A depth is therefore held between the running maxima at the checked durations on either
        side of it. Minima and maxima of depths that rise with return period still rise with it.
        """
        own_mm = self.model.depth_mm(fields, duration_min, return_period)
        scaled_mm = own_mm * self.climate.factor(duration_min)
        if not self.checked_min or duration_min <= self.checked_min[0]:
            return scaled_mm

        def carried_mm(from_min: float) -> np.ndarray:
            """The scaled depth at another duration, carried here at the least rise allowed."""
            there_mm = self.model.depth_mm(fields, from_min, return_period)
            return there_mm * self.climate.factor(from_min) * (own_mm / there_mm) ** KEPT_RISE

        if longer := [minutes for minutes in self.checked_min if minutes > duration_min]:
            scaled_mm = np.fmin(scaled_mm, carried_mm(longer[0]))
        for minutes in self.checked_min:
            if minutes < duration_min:
                scaled_mm = np.fmax(scaled_mm, carried_mm(minutes))
        return scaled_mm

    def log_errors(
        self, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray] | None:
        errors = self.model.log_errors(fields, duration_min, return_period)
        if errors is None:
            return None
        return errors[0], np.hypot(errors[1], self.climate.log_error(duration_min))

    def limit_factor(
        self, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> np.ndarray | None:
        factor = self.model.limit_factor(fields, duration_min, return_period)
        log_error = self.climate.log_error(duration_min)
        if factor is None or not log_error:
            return factor
        return np.exp(np.hypot(np.log(factor), NORMAL_95 * log_error))


def _checked_durations_min(model: DepthModel, climate: Climate) -> list[float]:
    """From where the factor first falls with duration to where it last does."""
    shortest, longest = model.duration_range_min
    candidates = {shortest, longest, *CHECKED_DURATIONS_MIN, *climate.rates.durations_min}
    candidates.update(minutes for minutes, _ in climate.offsets_c)
    durations_min = sorted(minutes for minutes in candidates if shortest <= minutes <= longest)
    factors = map(climate.factor, durations_min)
    falls = [place for place, (first, second) in enumerate(pairwise(factors)) if second < first]
    return durations_min[falls[0] : falls[-1] + 2] if falls else []
