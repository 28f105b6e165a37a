"""Quality control, infill and annual maxima."""

import re
from datetime import date, datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from raingrid.config.section import Section, as_list
from raingrid.hydrology.durations import duration_label, parse_duration

OVERRULABLE_FLAGS = (
    *("constant_rate", "coordinates_disagree", "daily_disagrees", "duplicate_gauge"),
    *("estimated_gauge", "estimated_year", "heavy_day", "impossible", "incomplete_year"),
    *("inconsistent_durations", "misplaced_gauge", "outlying_maximum", "publisher_suspect"),
    *("rainless_month", "rainless_year", "recorder_catch", "repeated_day", "repeated_value"),
    *("too_much_infill", "unflagged_accumulation", "unlike_climate", "unlike_neighbours"),
    *("step_change", "wrong_units"),
)


def _tidy_label(label: str) -> str:
    return duration_label(parse_duration(label))


def _as_text(value: Any) -> Any:
    """TOML reads 1705 as a number and 1993-09-18 as a date."""
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%dT%H:%M")
    return str(value) if isinstance(value, int | date) else value


def _tidy_when(when: str) -> str:
    if years := re.fullmatch(r"\s*(\d{4})\s*(?:[-/:\u2013]|\.\.|to)\s*(\d{4})\s*", when):
        if years[1] > years[2]:
            raise ValueError(f"the range of years {when} ends before it starts")
        return years[1] if years[1] == years[2] else f"{years[1]}-{years[2]}"
    if len(ends := re.split(r"/|\.\.| to ", when)) == 2:
        first, last = (_tidy_time(each) for each in ends)
        if len(first) != len(last) or len(first) < 7 or first > last:
            raise ValueError("write a range from its start to its end, like 1995-01/1999-12")
        return f"{first}/{last}"
    return _tidy_time(when)


def _tidy_time(when: str) -> str:
    when = when.strip().replace(" ", "T")
    if not re.fullmatch(r"(\d{4}(-\d\d(-\d\d(T\d\d:\d\d)?)?)?)?", when):
        raise ValueError(
            "write it like 1993, 1993-09, 1993-09-18 or 1993-09-18T14:05, or as a range"
            " like 1993-1999 or 1993-01/1999-12"
        )
    datetime.fromisoformat(when + "2000-01-01T00:00"[len(when) :])
    return when


def _known_flag(flag: str) -> str:
    if flag not in OVERRULABLE_FLAGS:
        known = ", ".join(OVERRULABLE_FLAGS)
        raise ValueError(f"{flag!r} is not a finding that a rule can overrule; those are {known}")
    return flag


Label = Annotated[str, AfterValidator(_tidy_label)]
Text = Annotated[str, BeforeValidator(_as_text)]


class Rule(Section):
    """A gauge, or some years, a month or a value of one, named as in quality.csv."""

    station_id: Text
    """The gauge."""
    when: Annotated[Text, AfterValidator(_tidy_when)] = ""
    """A rainfall year, a month, a day or a time, or a range such as `"1950-1959"` or
    `"1950-01/1959-12"`. By default, the whole record."""
    reason: str = ""
    """Why, for `quality.csv` and the page."""

    @model_validator(mode="before")
    @classmethod
    def _bare_id(cls, value: Any) -> Any:
        return {"station_id": value} if isinstance(value, str | int) else value

    @property
    def years(self) -> tuple[int, int] | None:
        """The first and last rainfall years that the rule covers. None if it names dates."""
        if not self.when:
            return 0, 9999
        is_years = re.fullmatch(r"\d{4}(-\d{4})?", self.when)
        return (int(self.when[:4]), int(self.when[-4:])) if is_years else None


class KeepRule(Rule):
    """A rule that overrules findings."""

    station_id: Text = ""
    """The gauge. A rule with a `flag` may leave it out, to cover every gauge."""
    flag: Annotated[
        tuple[Annotated[str, AfterValidator(_known_flag)], ...], BeforeValidator(as_list)
    ] = ()
    """Overrule only the findings with this flag, or these, such as `"heavy_day"`."""

    @model_validator(mode="after")
    def _names_something(self) -> "KeepRule":
        if not (self.station_id or self.flag):
            raise ValueError("a rule needs a station_id, or a flag to overrule at every gauge")
        return self


class DropRule(Rule):
    """A rule that may name the annual maxima of some durations."""

    duration: Label | tuple[Label, ...] | None = None
    """Only the annual maxima of this duration, or these, such as `"1h"`."""

    @property
    def durations(self) -> list[str]:
        return list(as_list(self.duration or ()))

    @model_validator(mode="after")
    def _names_years(self) -> "DropRule":
        if self.duration and not self.years:
            raise ValueError("a duration names annual maxima, so `when` must name years")
        return self


class CorrectRule(DropRule):
    """A rule that replaces one value, or multiplies many."""

    value_mm: float | None = Field(None, ge=0)
    """The right value of a day, a time step, a monthly total or, with `duration`, an annual
    maximum. The checks do not drop it."""
    factor: float | None = Field(None, gt=0)
    """Multiply every value by this instead, such as 25.4 for years that were written in inches."""

    @model_validator(mode="after")
    def _names_one_change(self) -> "CorrectRule":
        if (self.value_mm is None) == (self.factor is None):
            raise ValueError("a correction needs either value_mm or factor")
        one_maximum = len(self.when) == 4 and len(self.durations) == 1
        if self.value_mm is not None and (self.years or "/" in self.when) and not one_maximum:
            raise ValueError(
                "value_mm replaces one value, so `when` must be a month, a day or a time, or a "
                "year with one `duration`; to change many values, give a factor"
            )
        return self


class Quality(Section):
    """The [quality] table."""

    enabled: bool = True
    """Check that records are plausible. Negative and impossible readings go in any case."""
    keep: Annotated[list[KeepRule], BeforeValidator(as_list)] = []
    """Gauges, or periods of them, to keep whatever the checks find: ids, or tables such as
    `{ station_id = "920", when = "1950-06-13", flag = "heavy_day", reason = "in the press" }`.
    `when` may be a range of years, `"1950-1959"`. With `flag`, only that finding is overruled."""
    drop: Annotated[list[DropRule], BeforeValidator(as_list)] = []
    """Gauges, or periods of them, to leave out; written like `keep` without `flag`, and with
    `duration` to drop only that duration's annual maxima."""
    correct: Annotated[list[CorrectRule], BeforeValidator(as_list)] = []
    """Values to correct; written like `drop`, with the right `value_mm` for one value or a
    `factor` for many."""


class Infill(Section):
    """The [infill] table."""

    enabled: bool = True
    """Fill gaps in daily records from neighbours, and share out readings that hold several days.
    When off, those days are missing."""
    max_share: float = Field(0.2, ge=0, le=0.5)
    """The largest share of a year's days that may be infilled or shared out."""
    max_distance_km: float = Field(100, gt=0)
    """The farthest gauge that may fill a gap."""


class Maxima(Section):
    """The [maxima] table."""

    durations: Annotated[list[Label], BeforeValidator(as_list)] | None = Field(None, min_length=1)
    """The durations to take from series. By default, those of 23 from 5 minutes to 25 days that
    the time step allows. One that no record supports is refused."""
    completeness: float = Field(0.95, gt=0, le=1)
    """The share of a year's time steps that must have a value for it to give a maximum."""
    sliding_factors: dict[Label, Annotated[float, Field(ge=1, le=2)]] = {}
    """Factors from fixed-day to sliding maxima, such as `{ 1d = 1.13 }`. By default, those of
    Fitzgerald's Table 3.4. The manifest records the ones used."""
    event_thresholds_mm: dict[Label, Annotated[float, Field(gt=0)]] = {}
    """The thresholds of event lists, such as `{ 1h = 6 }`. By default, the smallest depth listed;
    give them if the lists also hold smaller depths."""
