"""What a method must give so that rasters, points, catchments and storms all work with it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, duration_label, parse_duration
from raingrid.hydrology.frequency import Frequency, frequencies, return_period_from_interval

if TYPE_CHECKING:
    from raingrid.config.outputs import Outputs

# Parameter grids by name. The last two axes are rows and columns; NaN is a cell with no value.
Fields = Mapping[str, np.ndarray]

NORMAL_95 = 1.6449  # a 90% confidence interval spans this many standard errors each way
SHORT_RECORD_YEARS = 20

# Layers that a build of any method may have. The first two raise the flags of the same names.
OUTSIDE_RANGE, CLIPPED, WET_SHARE = "outside_gauged_range", "parameter_clipped", "wet_share"
MEANINGS = {
    OUTSIDE_RANGE: "the height or annual rainfall here is well outside the range of the gauges, so "
    "the depth is extrapolated and may be far out",
    CLIPPED: "a fitted parameter reached its bound here, so the curve may not follow the records",
}
# A curve holds down to twice a year among the years with rain. Below that, depth fades linearly.
_LOWEST_WET_PERIOD, _LEAST_FADE = float(return_period_from_interval(0.5)), 0.05
_WET_SHARE_ELASTICITY = 0.7  # the power of the odds of a wet year that common depths follow


class DepthModel(ABC):
    """Turns parameter grids into depths. A subclass is a dataclass, which the manifest stores."""

    name: str  # of the method whose folder holds it, with the page's copy of it in model.js
    parameters: tuple[str, ...]  # the files under parameters/ that depth_mm needs
    duration_range_min: tuple[float, float]
    return_period_range: tuple[float, float]
    rarity_range: tuple[float, float]  # return periods between which depth_mm may be inverted
    default_durations_min: tuple[float, ...]
    default_return_periods: tuple[float, ...]
    default_recurrence_intervals: tuple[float, ...] = ()
    index_duration_min: float = DAY_MIN  # on which the maps rest
    is_bilinear: bool = False  # between cell centres; otherwise by inverse squared distance
    scripts: tuple[str, ...] = ()  # under methods/, that its model.js needs
    flag_meanings: Mapping[str, str] = {}  # of the flags that only this model raises
    site_layers: Sequence[str] = ()  # those of OUTSIDE_RANGE, CLIPPED and WET_SHARE that it has
    constrained_warning: str = ""  # follows a count of the cells in parameters/constrained.tif

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, **asdict(self)}  # type: ignore[call-overload]

    @classmethod
    def described_by(cls, description: Mapping[str, Any]) -> Self:
        return cls(**{key: value for key, value in description.items() if key != "name"})

    def page_constants(self) -> dict[str, Any]:
        """The tables and constants that model.js needs, so that it repeats none of them."""
        return {}

    @abstractmethod
    def depth_mm(self, fields: Fields, duration_min: float, return_period: ArrayLike) -> np.ndarray:
        """Sliding-duration depths. ``return_period`` broadcasts against the fields.

        A cell's depth may depend on its four neighbours, so give a rim of one cell and drop it.
        """

    def relative_error(
        self, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> np.ndarray | None:
        """Standard error over depth by the method's paper, if it gives one."""
        return None

    @property
    def limit_parameters(self) -> tuple[str, ...]:
        """The further files under parameters/ that log_errors needs."""
        return ()

    def log_errors(
        self, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Independent standard errors of the log depth, if the method has them.

        The first is the error of interpolation, and the second the sampling error of the years.
        """
        return None

    def limit_factor(
        self, fields: Fields, duration_min: float, return_period: ArrayLike
    ) -> np.ndarray | None:
        """Divide and multiply a depth by this for its 90% confidence interval."""
        errors = self.log_errors(fields, duration_min, return_period)
        return None if errors is None else np.exp(NORMAL_95 * np.hypot(*errors))

    def flags(self, duration_min: float, return_period: float) -> list[str]:
        """Named reasons to treat a result with caution."""
        return []

    def place_flags(self, fields: Fields, duration_min: float) -> dict[str, np.ndarray]:
        """Reasons for caution that hold only in some cells: where each one does."""
        least = {OUTSIDE_RANGE: 1, CLIPPED: 1 if duration_min < DAY_MIN else 2}
        return {name: fields[name] >= least[name] for name in least if name in self.site_layers}

    def among_wet_years(
        self, fields: Fields, return_period: ArrayLike
    ) -> tuple[ArrayLike, np.ndarray | float]:
        """The return period at which to read a curve of the years with rain, and a factor on it.

        With a share q of such years, a depth is exceeded once in T years if it is in qT of those.
        """
        if WET_SHARE not in self.site_layers:
            return return_period, 1.0
        period = fields[WET_SHARE] * np.asarray(return_period, dtype=float)
        fade = ((period - 1) / (_LOWEST_WET_PERIOD - 1)).clip(_LEAST_FADE, 1)
        return np.maximum(period, _LOWEST_WET_PERIOD), fade

    def wet_share_error(
        self, fields: Fields, wet_period: ArrayLike, years: float
    ) -> np.ndarray | float:
        """What the binomial error of the share of years with rain adds to that of a log depth."""
        if WET_SHARE not in self.site_layers:
            return 0.0
        error = np.sqrt((1 - fields[WET_SHARE]) / (fields[WET_SHARE] * years))
        return _WET_SHARE_ELASTICITY * error / (1 - 1 / np.asarray(wet_period))

    def sliding_factor(self, duration_min: float) -> float | None:
        """The method's own factor from fixed to sliding days, if it is not the build's."""
        return None

    def covers(self, duration_min: float, return_period: float) -> bool:
        (shortest, longest), (commonest, rarest) = self.duration_range_min, self.return_period_range
        return shortest <= duration_min <= longest and commonest <= return_period <= rarest

    def check_duration(self, duration_min: float) -> None:
        shortest, longest = self.duration_range_min
        if not shortest <= duration_min <= longest:
            span = " to ".join(dict.fromkeys(map(duration_label, (shortest, longest))))
            raise InputError(
                f"no depth for {duration_label(duration_min)}: the {self.name} model covers {span}"
            )

    def check_return_period(self, years: float) -> None:
        commonest, rarest = self.return_period_range
        if not commonest - 1e-9 <= years <= rarest + 1e-9:
            raise InputError(
                f"no depth for a return period of {years:.6g} years: "
                f"the {self.name} model covers {commonest:.4g} to {rarest:g} years"
            )

    def table(
        self,
        durations: Sequence[str] | None,
        return_periods: ArrayLike | None,
        recurrence_intervals: ArrayLike | None,
    ) -> tuple[list[float], list[Frequency]]:
        """Durations in minutes and frequencies, checked and in order. None takes the default.

        The default frequencies of either kind apply only if neither kind is asked for.
        """
        durations_min = list(self.default_durations_min)
        if durations is not None:
            labels = [durations] if isinstance(durations, str) else durations
            durations_min = sorted(set(map(parse_duration, labels)))
        kinds = (return_periods, recurrence_intervals)
        if all(kind is None for kind in kinds):
            kinds = (self.default_return_periods, self.default_recurrence_intervals)
        asked = frequencies(*([] if kind is None else kind for kind in kinds))
        if not durations_min or not asked:
            raise InputError("give at least one duration and one return period")
        for duration_min in durations_min:
            self.check_duration(duration_min)
        for frequency in asked:
            self.check_return_period(frequency.return_period)
        return durations_min, asked

    def periods_beside(
        self, return_periods: Sequence[float] | None, recurrence_intervals: Sequence[float] | None
    ) -> Sequence[float] | None:
        """In a config, recurrence intervals add to the default return periods."""
        only_intervals = return_periods is None and recurrence_intervals is not None
        return self.default_return_periods if only_intervals else return_periods


def constants_of(*modules: ModuleType) -> dict[str, Any]:
    """Their public constants, for ``DepthModel.page_constants``."""
    names = {name: value for module in modules for name, value in vars(module).items()}
    return {name: value for name, value in names.items() if name.isupper() and name[0] != "_"}


def output_table(model: DepthModel, outputs: "Outputs") -> tuple[list[float], list[Frequency]]:
    """The durations and frequencies of a build."""
    periods = model.periods_beside(outputs.return_periods, outputs.recurrence_intervals)
    return model.table(outputs.durations, periods, outputs.recurrence_intervals)
