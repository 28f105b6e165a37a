"""The quality log: every finding of the checks, the user's rules, and a summary for a build."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from raingrid.config.gauges import CorrectRule, DropRule, KeepRule, Quality, Rule
from raingrid.gauges.records import FINDING_COLUMNS

_Row = tuple[str, str, str, float, str, str]

# Keeping a gauge must not admit its incomplete years, so a rule must name the year or the flag.
_GAP_FLAGS = ("incomplete_year", "too_much_infill")
_KEPT_BY_RULE = "; kept by quality."
_MATCHED = {"keep": "no finding of the checks", "drop": "no record", "correct": "no record"}

# Worst first: faults that would have moved design depths, and then mere gaps.
_LEFT_OUT = {
    "wrong_units": "rain out by a large factor, as if in the wrong unit",
    "repeated_value": "one heavy value over and over, like a code for a gap",
    "impossible": "more rain than the world record",
    "step_change": "a lasting step in the record, as if the gauge had moved",
    "misplaced_gauge": "rain unrelated to the neighbours', as if the position were wrong",
    "constant_rate": "a recorder stuck at one rate",
    "heavy_day": "a very heavy day that the neighbours contradict",
    "unflagged_accumulation": "weekly or monthly totals among the daily readings",
    "outlying_maximum": "an annual maximum far from the gauge's others",
    "daily_disagrees": "a recorder that disagrees with the daily gauge beside it",
    "inconsistent_durations": "maxima of different durations that contradict each other",
    "duplicate_gauge": "a copy of another gauge's record",
    "no_coordinates": "no position in the station table",
    "no_station": "rain with an id that is not in the station table",
    "conflicting_repeat": "two different values for one time",
    "other_step": "readings at another time step than the rest",
    "off_step": "readings between the time steps",
    "rainless_month": "zeros that seem to stand for missing readings",
    "rainless_year": "no rain at all, in a climate too wet for that",
    "negative": "rain below zero",
    "publisher_suspect": "values that failed the publisher's checks",
    "suspect_total": "totals that failed the publisher's checks",
    "incomplete_reading": "readings that cover only part of their day",
    "conflicting_total": "totals that contradict the daily values",
    "no_date": "rows with no date",
    "unsuited_step": "a time step that suits no duration",
    "estimated_gauge": "the publisher's estimates, not readings",
    "estimated_year": "mostly the publisher's estimates",
    "incomplete_year": "too many missing readings",
    "too_much_infill": "too much infill",
    "scattered_gaps": "gaps that break the longer durations",
    "accumulation": "the rain of several steps in one reading",
    "dropped_by_config": "named in quality.drop",
    "no_maxima": "no year complete enough for a maximum",
    "superseded": "values for which a better checked copy is used",
    "second_reading": "readings of a second gauge at the same site",
    "no_records": "in the station table, but in no file of rain",
}
# Doubts that move design depths if they are right.
_KEPT = {
    "unlike_climate": "sub-daily maxima far from those that the daily gauges and the climate imply",
    "unlike_neighbours": "far wetter or drier than the neighbours",
    "misplaced_gauge": _LEFT_OUT["misplaced_gauge"],
    "step_change": _LEFT_OUT["step_change"],
    "heavy_day": "a very heavy day that no neighbour confirms",
    "outlying_maximum": _LEFT_OUT["outlying_maximum"],
    "duplicate_gauge": "one record shared by several gauges",
    "repeated_day": "a heavy day that seems to be written twice",
    "rainless_year": "no rain at all, which counts as 0 mm in so dry a climate",
}
_CHANGED = {
    "recorder_catch": "a recording gauge's maxima, scaled to the level of its daily gauge",
    "corrected_by_config": "named in quality.correct",
}
_MOST_LEFT_OUT, _MOST_KEPT, _MOST_NAMED = 6, 3, 3
# By the length of a finding's `when`.
_PERIODS = {4: "year", 7: "month", 10: "day"} | dict.fromkeys((9, 15, 21, 33), "period")


class Entries(NamedTuple):
    """What a log holds, as plain values that can pass between processes."""

    rows: list[_Row]
    dropped: list[tuple[str, str]]
    used_rules: list[int]  # places among the keep, drop and correct rules, in that order


class QualityLog:
    """Every check lists its findings here, and is told whether a keep rule overrules them."""

    def __init__(self, quality: Quality, start_month: int) -> None:
        self.quality, self.start_month = quality, start_month
        self.duplicates: set[tuple[str, str]] = set()  # pairs of gauges that share records
        self._rows: list[_Row] = []
        self._dropped: dict[str, set[str]] = {}  # each gauge's `when`s
        self._rules = [*quality.keep, *quality.drop, *quality.correct]
        self._used: set[Rule] = set()
        self._keep: dict[str, list[KeepRule]] = {}
        for rule in quality.keep:
            self._keep.setdefault(rule.station_id, []).append(rule)
        self._corrected = {
            (rule.station_id, rule.when)
            for rule in quality.correct
            if rule.value_mm is not None and not rule.duration
        }

    def note(
        self, station_id: str, when: object, flag: str, value_mm: float, action: str, reason: str
    ) -> None:
        """List a finding that no rule can overrule."""
        self._rows.append((station_id, str(when), flag, float(value_mm), action, reason))
        if action == "dropped":
            self._dropped.setdefault(station_id, set()).add(str(when))

    def reject(
        self,
        station_id: str,
        when: object,
        flag: str,
        value_mm: float,
        reason: str,
        action: str = "dropped",
    ) -> bool:
        """List a finding, and say whether to take the action: not if a rule overrules it."""
        rules = [
            rule
            for key in (station_id, "")
            for rule in self._keep.get(key, ())
            if self._overrules(rule, str(when), flag)
        ]
        self._used.update(rules)
        if rules:
            action, reason = "kept", f"{reason}; kept by {_cited('keep', rules[0])}"
        elif (station_id, str(when)) in self._corrected:
            action, reason = "kept", f"{reason}; kept by quality.correct"
        self.note(station_id, when, flag, value_mm, action, reason)
        return action != "kept"

    def record_drop(self, rule: DropRule) -> None:
        """List a drop rule that matched something."""
        self._used.add(rule)
        if not rule.duration:
            whens = [rule.when]
            if rule.when and rule.years:
                whens = [str(year) for year in range(rule.years[0], rule.years[1] + 1)]
            self._dropped.setdefault(rule.station_id, set()).update(whens)

    def record_correction(self, rule: CorrectRule, before_mm: np.ndarray) -> None:
        """List a correction, with the values that it replaced."""
        self._used.add(rule)
        if rule.factor:
            value_mm, change = np.nan, f"{_counted(len(before_mm), 'value')} times {rule.factor:g}"
        else:
            value_mm, change = before_mm[0], f"corrected to {rule.value_mm:g} mm"
        if rule.factor and rule.when and rule.years:  # the user may have meant calendar years
            start, end = (time.astype("datetime64[D]") for time in self.span(rule.when))
            change += f" from {start} to {end - 1}"
        change = f"{', '.join(rule.durations)}: {change}" if rule.duration else change
        reason = f"{change} by {_cited('correct', rule)}"
        self.note(rule.station_id, rule.when, "corrected_by_config", value_mm, "changed", reason)

    def has_dropped(self, station_id: str, when: object = "") -> bool:
        return str(when) in self._dropped.get(station_id, ())

    def entries(self) -> Entries:
        dropped = [(key, when) for key, whens in self._dropped.items() for when in whens]
        used = [place for place, rule in enumerate(self._rules) if rule in self._used]
        return Entries(self._rows, sorted(dropped), used)

    def dropped_years(self, station_ids: Iterable[str]) -> Entries:
        """Just enough for another log to know which years of these gauges were dropped."""
        dropped = [(key, when) for key in station_ids for when in self._dropped.get(key, ())]
        return Entries([], sorted(pair for pair in dropped if len(pair[1]) == 4), [])

    def add(self, entries: Entries) -> None:
        """Take in what another log holds."""
        self._rows += entries.rows
        self._used.update(self._rules[place] for place in entries.used_rules)
        for station_id, when in entries.dropped:
            self._dropped.setdefault(station_id, set()).add(when)

    def span(self, when: str) -> tuple[np.datetime64, np.datetime64]:
        """The start and end of a `when`. Years are rainfall years; an empty one is all time."""
        if not when:
            return np.datetime64("0001-01-01", "m"), np.datetime64("9999-01-01", "m")
        if "/" in when:
            first, last = when.split("/")
            return self.span(first)[0], self.span(last)[1]
        if len(when) in (4, 9):
            start = np.datetime64(f"{when[:4]}-{self.start_month:02}")
            steps = 12 * (int(when[-4:]) - int(when[:4]) + 1)
        else:
            start, steps = np.datetime64(when), 1
        return start.astype("datetime64[m]"), (start + steps).astype("datetime64[m]")

    def rule_warnings(self) -> list[str]:
        """A warning for each rule that changed nothing, or admitted an incomplete year."""
        warnings = [
            f"quality.{name}: the rule for {_subject(rule)} matches {nothing}"
            for name, nothing in _MATCHED.items()
            for rule in getattr(self.quality, name)
            if rule not in self._used
        ]
        unnamed = {
            (rule.station_id, rule.when): rule for rule in self.quality.keep if not rule.flag
        }
        return warnings + [
            f"quality.keep: the rule for {_subject(unnamed[key, when])} admits a year in which "
            f"{reason.partition(_KEPT_BY_RULE)[0]}. Give it the `flag` that it is to overrule"
            for key, when, flag, _, _, reason in (self._rows if unnamed else ())
            if flag in _GAP_FLAGS and (key, when) in unnamed
        ]

    def findings(self, earlier: pd.DataFrame) -> pd.DataFrame:
        """These findings and the readers', by gauge and time."""
        rows = [*earlier[FINDING_COLUMNS].itertuples(index=False), *self._rows]
        for rule in {rule for rule in self.quality.drop if rule in self._used}:
            only = f", {', '.join(rule.durations)} only" if rule.duration else ""
            reason = _cited(f"drop{only}", rule)
            rows.append(
                (rule.station_id, rule.when, "dropped_by_config", np.nan, "dropped", reason)
            )
        types = dict.fromkeys(FINDING_COLUMNS, "str") | {"value_mm": "float64"}
        table = pd.DataFrame(rows, columns=FINDING_COLUMNS).astype(types).round({"value_mm": 3})
        return table.sort_values(["station_id", "when", "flag", "reason"], ignore_index=True)

    def _overrules(self, rule: KeepRule, when: str, flag: str) -> bool:
        if rule.flag and flag not in rule.flag:
            return False
        if not rule.flag and flag in _GAP_FLAGS:
            return rule.when == when
        (start, end), (inner_start, inner_end) = self.span(rule.when), self.span(when)
        return bool(start <= inner_start and inner_end <= end)


def _cited(name: str, rule: Rule) -> str:
    return f"quality.{name}: {rule.reason}" if rule.reason else f"quality.{name}"


def _subject(rule: Rule) -> str:
    gauge = f"gauge {rule.station_id}" if rule.station_id else "every gauge"
    return f"{gauge} {rule.when}".strip()


def summarise(findings: pd.DataFrame, in_use: Collection[str]) -> list[str]:
    """A line for each of the worst kinds of finding, worst first. Gauges ``in_use`` have maxima."""
    dropped = findings[findings["action"] == "dropped"]
    # A gauge that lost everything to a fault is not listed again for having no maxima.
    emptied = dropped["station_id"].isin(dropped["station_id"][dropped["flag"] == "wrong_units"])
    dropped = dropped[~(emptied & (dropped["flag"] == "no_maxima"))]
    kept = findings[findings["action"] == "kept"]
    kept = kept[kept["flag"].isin(_KEPT) & ~kept["reason"].str.contains(_KEPT_BY_RULE, regex=False)]
    changed = findings[(findings["action"] == "changed") & findings["flag"].isin(_CHANGED)]
    left_out, doubts = _by_kind(dropped, _LEFT_OUT), _by_kind(kept, _KEPT)
    lines = [f"Left out {_describe(*kind, in_use)}" for kind in left_out[:_MOST_LEFT_OUT]]
    if others := sum(len(rows) for rows, _ in left_out[_MOST_LEFT_OUT:]):
        lines.append(f"Left out {_counted(others, 'more item')} for lesser reasons")
    for rows, cause in _by_kind(changed, _CHANGED):
        cause = rows["reason"].iloc[0] if len(rows) == 1 else cause
        lines.append(f"Changed {_describe(rows, cause, in_use)}")
    lines += [f"Kept, but please check, {_describe(*kind, ())}" for kind in doubts[:_MOST_KEPT]]
    if lines:
        lines.append("quality.csv lists each one, with the evidence")
    return lines


def years_label(first: int, last: int) -> str:
    return f"{first}-{last}" if last > first else str(first)


def _by_kind(findings: pd.DataFrame, causes: dict[str, str]) -> list[tuple[pd.DataFrame, str]]:
    """Rows and their cause, in the order of ``causes``. Other flags follow, in their own words."""
    kinds = dict(iter(findings.groupby("flag")))
    known = [(kinds.pop(flag), cause) for flag, cause in causes.items() if flag in kinds]
    return known + [(rows, rows["reason"].iloc[0]) for rows in kinds.values()]


def _describe(rows: pd.DataFrame, cause: str, in_use: Collection[str]) -> str:
    """Such as "12 years at gauge 1705: ...". The gauges with most findings are named."""
    if (rows["station_id"] == "").all():  # the finding is about a file or a table
        return f"{_counted(len(rows), 'item')}: {rows['reason'].iloc[0]}"
    ids = rows.groupby("station_id").size().sort_values(ascending=False, kind="stable").index
    gauges = f"gauge{'s' * (len(ids) > 1)} {', '.join(ids[:_MOST_NAMED])}"
    if len(ids) > _MOST_NAMED:
        gauges += f" and {len(ids) - _MOST_NAMED:,} more"
    lengths = rows["when"].str.len().unique()
    if not lengths.any():  # a finding with no date may still be of only a part of a record
        is_part = any(key in in_use for key in ids)
        return f"{_undated(rows)} at {gauges}: {cause}" if is_part else f"{gauges}: {cause}"
    period = _PERIODS.get(lengths[0], "reading") if len(lengths) == 1 else "item"
    if rows["action"].iloc[0] == "kept" and rows["flag"].iloc[0] == "step_change":
        return f"{gauges}: {cause}"  # its row names only the first of the years
    return f"{_counted(len(rows), period)} at {gauges}: {cause}"


def _undated(rows: pd.DataFrame) -> str:
    """How much some findings with no date cover, by the counts that their reasons give."""
    months = rows["reason"].str.extract(r"^(\d+) months", expand=False)
    if months.notna().all():
        return _counted(months.astype(int).sum(), "month")
    lines = rows["reason"].str.extract(r"(line) \d+(?:, and (\d+) more)?:")
    if lines[0].notna().all():
        return _counted(len(rows) + lines[1].dropna().astype(int).sum(), "row")
    return "some records"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
