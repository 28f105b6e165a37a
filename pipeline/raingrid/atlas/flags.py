"""What the flags on a result mean."""

from collections.abc import Iterable
from pkgutil import resolve_name

from raingrid.methods.registry import METHODS

MEANINGS = {
    "beyond_confidence": "rarer than the method can estimate with confidence",
    "below_model_range": "commoner than the model covers",
    "above_model_range": "rarer than the model covers",
    "duration_extrapolated": "longer than any duration that most gauges have maxima for",
    "short_record": "from a record of under 20 years, so the depths are uncertain",
    "gridded_only": "from gridded rainfall with no gauge, so its level is unchecked; add one gauge",
    "irish_subdaily_table": "from a table of Irish ratios, which can halve the depth elsewhere",
    "no_value": "the build has no value at this place",
    "no_area": "the feature is not a polygon with an area",
    "partial_coverage": "part of the catchment has no values; the mean is of the rest",
    "arf_out_of_range": "the areal reduction formula falls below 0.2, where it means nothing",
    "arf_extrapolated": "the area or the duration is beyond the US areal reduction curves",
    "arf_adjusted": "the factor was changed so that no longer storm is shallower or more intense",
    "measured_arf": "the areal reduction is the measured one, not the formula's",
    "finer_than_step": "the series' steps do not divide this duration, so it has no depth",
    "series_gap": "the series has gaps, which count as dry, so the depth may have been higher",
    "longer_than_series": "the series is shorter than this duration; more rain may have fallen",
    "risk_at_most": "the true risk is lower, as the depth is too rare for the model",
    "risk_at_least": "the true risk is higher, as the depth is too common for the model",
    "flat_peak": "the atlas has no depth as short as the step, so the peak is spread evenly",
    "inner_depth_capped": "a shorter depth was above a longer one, and was lowered to it",
    "part_steps": "the step does not divide the duration: rain fills part of the first or last",
    "profile_duration": "the profile was not derived from storms of this length",
    "peak_unlike_atlas": "the storm's peak is far from the atlas's depth for as long a time",
    "ucwi_outside_table": "annual rainfall is outside 756 to 1,222 mm; see `raingrid wetness`",
    "few_gauges": "from fewer than 8 gauges, which overstates the factor",
    "ungauged_part": "over 15% of the area is far from every gauge",
    "above_one": "above 1 through sampling error; catchment depths use 1",
    "beyond_record": "the return period is long beside the record, so this is an extrapolation",
    "too_low": "the build's depth was exceeded more often than chance explains",
    "too_high": "the build's depth was exceeded less often than chance explains",
    "few_years": "too few years to give a confidence interval",
}
for _method in METHODS.values():
    MEANINGS |= resolve_name(_method.model).flag_meanings


def explained(column: Iterable[str]) -> list[str]:
    """A line for each flag in a column of flags, once."""
    flags = filter(None, united(column).split(";"))
    return [f"{flag}: {MEANINGS[flag]}" if flag in MEANINGS else flag for flag in flags]


def united(column: Iterable[str]) -> str:
    """A column of flags as one entry, with each flag once.

    >>> united(["few_years;too_low", "", "too_low"])
    'few_years;too_low'
    """
    return ";".join(dict.fromkeys(flag for joined in column for flag in joined.split(";") if flag))
