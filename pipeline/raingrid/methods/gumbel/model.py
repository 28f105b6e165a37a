"""Temu's maps of the 2-year depth and its ratios as a depth model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raingrid.hydrology.gumbel import RETURN_PERIODS, ratio_to_2y
from raingrid.methods.model import MEANINGS, DepthModel, Fields


@dataclass
class GumbelModel(DepthModel):
    """One duration, over the return periods that Temu maps."""

    duration_min: float
    site_layers: Sequence[str] = ()

    name = "gumbel"
    scripts = ("model.js",)
    flag_meanings = MEANINGS
    return_period_range = rarity_range = (RETURN_PERIODS[0], RETURN_PERIODS[-1])
    default_return_periods = RETURN_PERIODS

    def __post_init__(self) -> None:
        self.parameters = ("depth_2y", "ratio_100y", *self.site_layers)
        self.duration_range_min = (self.duration_min, self.duration_min)
        self.default_durations_min = (self.duration_min,)

    def depth_mm(self, fields: Fields, duration_min: float, return_period: ArrayLike) -> np.ndarray:
        return fields["depth_2y"] * ratio_to_2y(fields["ratio_100y"], return_period)
