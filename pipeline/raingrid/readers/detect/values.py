"""What a column's values stand for: their element, their unit, and the marks among them.

A unit that rescales the values, and is not a setting, must be borne out by the values.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from raingrid.hydrology.durations import DAY_MIN
from raingrid.readers import reshape
from raingrid.readers.layout import ASSUMED, STATED, TIPS, Layout
from raingrid.readers.tables import formats, notes, numbers
from raingrid.readers.tables.cells import GAP_CODE, Table, as_toml
from raingrid.readers.tables.headings import (
    DEPTHS_MM,
    OTHER_QUANTITY,
    RATES_MM_PER_MIN,
    SIZES_MM,
    is_rain_element,
    parse_heading,
    plain_words,
    unit_named,
)

_INTENSITY = re.compile(r"intensi|rate$")
_PER_PERIOD = re.compile(
    r"(?<![a-z])(?:mm|cm|in|inch(?:es)?)(?: ?/ ?|[ _]per[ _])(\d*)[ _]?(min|h|d(?:ay|ia)?\b)", re.I
)
_REMEDY = "put the unit in the heading"
# Brazil's ANA, whose tables are known by their column for the level of checking.
_ANA_FLAGS = {"1": "observed", "2": "estimated", "3": "suspect", "4": "accumulated"}
# Services that fill days that do not exist with 888 write 999 for a day with no reading.
_GAP_CODES = frozenset({"888", "888.8", "999", "999.9", "999.99", "9999", "9999.9"})
# Chosen, not fitted: the mean of a record's wet values is below this even in the wettest climate.
_WETTEST_MEAN_MM = {"daily": 70, "subdaily": 25, "accumulations": 400, "monthly": 1500}
_WETTEST_MEAN_MAXIMUM_MM = 700
_SAMPLE_ROWS = 20_000


def with_element(layout: Layout, table: Table) -> tuple[Layout, Table]:
    """Which rows are of rain, and a sample of them as ``parse`` will see them."""
    source, column = table.source, layout.columns.get("element")
    if stated := source.setting("element"):
        if column is None:
            raise table.lacks("element")
        layout = layout.because(STATED, element=stated)
    elif column is not None and not any(map(is_rain_element, table.coded(column)[0])):
        words: dict[str, None] = {}
        for piece in reshape.pieces(replace(source), layout):
            words |= dict.fromkeys(filter(None, piece.coded(column)[0]))
            if any(map(is_rain_element, words)):
                return layout, reshape.arranged(piece, layout)[0]
        layout = _with_only_element(layout, table, column, list(words))
    return layout, reshape.arranged(table, layout, keep_fillers=True)[0]


def with_marks(layout: Layout, table: Table) -> Layout:
    """The marks for gaps and traces, and the meanings of flags."""
    source = table.source
    explained = notes.marks(table.title)
    for name in ("missing", "trace"):
        stated = {mark.casefold() for mark in source.setting(name) or ()}
        if marks := getattr(explained, name) | stated:
            layout = layout.because(STATED if stated else "the notes", **{name: marks})
    _ask_about_dry_code(layout, table)
    if layout.calendar:
        undated = table.columns[1].filter(table.columns[0].is_null()).to_pylist()
        filler = max(Counter(undated).items(), key=lambda pair: pair[1], default=("",))[0]
        if re.fullmatch(rf"{GAP_CODE}|[xX#]+", filler):
            missing = layout.missing | _GAP_CODES | {filler.casefold()}
            layout = layout.because(f"{filler} fills days that do not exist", missing=missing)
    if all(column.flags is None for column in layout.rain):
        return layout
    if flags := source.setting("flags"):
        return layout.because(STATED, flags={mark.lower(): own for mark, own in flags.items()})
    if "level" in layout.columns:
        return layout.because("the key of Brazil's ANA", flags=_ANA_FLAGS)
    return layout.because("the notes", flags=notes.flag_meanings(table.title))


def with_units(layout: Layout, table: Table, like: Layout | None) -> Layout:
    """The unit of each column of rain."""
    rain, reasons = [], set()
    sample = table.head(_SAMPLE_ROWS)
    for each in layout.rain:
        if each.place is None or each.unit == TIPS:
            return layout
        unit, evidence = _by_row(table) or _of_column(sample, each.place, layout.kind)
        if (
            evidence == ASSUMED
            and like
            and like.evidence["units"] in ("the title", "the block above")
        ):
            unit, evidence = like.units[0], "the block above"
        _refuse_rate(table, each.place, unit, layout)
        is_depth = unit not in RATES_MM_PER_MIN and not layout.running_total
        period_min = (
            _period_min(table, each.place) if is_depth and layout.kind == "subdaily" else None
        )
        rain.append(each._replace(unit=unit, period_min=period_min))
        reasons.add(evidence)
    return layout.because("; ".join(sorted(reasons)), "units", rain=tuple(rain))


def stated_depth_unit(table: Table, column: int) -> str | None:
    """The unit of a service's column, if the settings, its heading or the notes state one."""
    unit, evidence = _of_column(table.head(_SAMPLE_ROWS), column, "daily")
    _refuse_rate(table, column, unit, Layout())
    return None if evidence.startswith(ASSUMED) else unit


def _with_only_element(layout: Layout, table: Table, column: int, words: list[str]) -> Layout:
    """With no word for rain among the elements, one alone may be a code for it."""
    others = [w for w in words if any(re.fullmatch(OTHER_QUANTITY, p) for p in plain_words(w))]
    if not words:
        return replace(layout, columns={n: at for n, at in layout.columns.items() if at != column})
    if len(words) == 1 and not others:
        return layout.because("the only one", element=words[0])
    choices = [as_toml(word) for word in words if word not in others][:6]
    doubt = f"column {table.header[column]!r} has {', '.join(map(repr, words[:6]))}"
    if not choices:
        raise table.source.error(f"{doubt}, so the file holds no rain", table.header_line)
    remedy = "keep only the rows of rain"
    doubt += ", and no word for rain"
    raise table.source.ambiguity(doubt, {"element": choices}, remedy, table.header_line)


def _ask_about_dry_code(layout: Layout, table: Table) -> None:
    """Some services write -1 for a dry day, and 0 only for a trace."""
    column = layout.rain[0].place
    if (
        column is None
        or layout.kind != "daily"
        or "-1" in {m[:2] for m in layout.trace | layout.missing}
    ):
        return
    values = numbers.legible(table.head(_SAMPLE_ROWS), column)
    is_code, wet = values == -1, np.count_nonzero(values > 0)
    if is_code.sum() > max(len(values) / 5, 20) and np.count_nonzero(values == 0) < wet:
        doubt = "is so common, and zero so rare, that it may mean a dry day and not a gap"
        table.ask(
            column,
            is_code,
            f"{doubt} (if a gap, list it as missing)",
            {"trace": ["[-1]"]},
            "write 0",
        )


def _by_row(table: Table) -> tuple[str, str] | None:
    """The first unit in a column of units. ``parse`` reads each row's own."""
    if (column := table.find("unit")) is None or table.source.setting("units"):
        return None
    named = (unit for word in table.coded(column)[0] if (unit := unit_named(word)) in SIZES_MM)
    return next(((unit, "a column of units") for unit in named if unit), None)


def _of_column(table: Table, column: int, kind: str) -> tuple[str, str]:
    """A column's unit and the evidence: the setting, or else its heading, its key or the title."""
    source, heading = table.source, table.header[column]
    written, setting = parse_heading(heading).unit or "", source.setting("units")
    is_headed = written in (*DEPTHS_MM, *RATES_MM_PER_MIN) or (
        written == "m" and heading[-1] in ")]"
    )
    if formats.format_of(source) == formats.NETCDF:
        return written, STATED if setting else "its attributes"
    if setting:
        agrees = written in (setting, setting.split("/")[0]) or "rain_mm" in source.options.columns
        if is_headed and not (agrees or notes.scale(table.title)):
            cause = f"column {heading!r} is in {written}, but the units setting is {setting}"
            advice = "change one of them, or overrule the heading by naming it in columns.rain_mm"
            raise source.error(f"{cause}; {advice}", table.header_line)
        return setting, STATED
    named, evidence = _in_notes(table, heading, written)
    _ask_if_scaled(table, column, written if is_headed else [*named, "mm"][0])
    if is_headed:
        # A heading such as rain_mm may be only a name, over values that the title says are rates.
        only_rates = named and set(named) <= RATES_MM_PER_MIN.keys() - {written}
        is_overruled = only_rates and not any(map(_is_rate, table.header))
        named, evidence = [written, *named] if is_overruled else [written], "the heading"
    elif _INTENSITY.search(parse_heading(heading).name):
        named = [name for name in named if name in RATES_MM_PER_MIN] or ["mm/h", "mm"]
    elif written == "unknown":
        doubt, choices = f"the unit of column {heading!r} is not known", ('"0.01in"', '"0.01mm"')
        raise source.ambiguity(doubt, {"units": choices}, "convert it to mm", table.header_line)
    if len(named) > 1:
        doubt, units = (
            f"column {heading!r} could be in {' or in '.join(named)}",
            map(as_toml, named),
        )
        raise source.ambiguity(doubt, {"units": [*units]}, _REMEDY, table.header_line)
    if not named:
        return "mm", _despite_mentions(table, column, kind)
    _check_against_values(table, column, named[0], evidence, kind)
    return named[0], evidence


def _in_notes(table: Table, heading: str, written: str) -> tuple[list[str], str]:
    keyed = notes.units(notes.entry(table.title, heading), passing=True)
    if not (keyed or written) and re.search(r"\b(inches|mm)\b", heading.lower().replace("_", " ")):
        return notes.units(heading, passing=True) or notes.units(table.title), "the heading"
    return (keyed, "its key in the notes") if keyed else (notes.units(table.title), "the title")


def _wet_values(table: Table, column: int) -> np.ndarray:
    values = numbers.legible(table, column)
    return values[np.isfinite(values) & (values > 0)]


def _too_wet(wet: np.ndarray, unit: str, kind: str) -> bool:
    """Whether values in this unit would be more rain than falls anywhere."""
    wettest_mm = _WETTEST_MEAN_MM.get(kind, _WETTEST_MEAN_MAXIMUM_MM)
    usual = np.sort(wet)[: len(wet) - len(wet) // 20]  # less any codes for gaps
    return len(wet) >= 10 and usual.mean() * SIZES_MM[unit] > wettest_mm


def _check_against_values(table: Table, column: int, unit: str, evidence: str, kind: str) -> None:
    """Ask about a unit that the values contradict."""
    if unit == "mm" or unit in RATES_MM_PER_MIN:
        return
    wet, settings = _wet_values(table, column), {"units": ['"mm"', as_toml(unit)]}
    if unit[0] == "0" and evidence != "the heading":
        doubt = f"is not a whole number, though {evidence} speaks of {unit}"
        values = np.nan_to_num(numbers.legible(table, column), posinf=0)
        table.ask(column, (values > 0) & (values % 1 > 0), doubt, settings, _REMEDY)
    is_total = table.source.setting("running_total") or (np.diff(wet) < 0).sum() < len(wet) / 5
    if SIZES_MM[unit] > 1 and not is_total and _too_wet(wet, unit, kind):
        doubt = (
            f"{evidence} gives the unit of {table.header[column]!r} as {unit!r}, but its wet "
            f"values would average {wet.mean() * SIZES_MM[unit]:,.0f} mm"
        )
        if evidence == "the heading":
            settings["columns.rain_mm"] = [table.in_settings(column)]
        raise table.source.ambiguity(doubt, settings, _REMEDY, table.header_line)


def _despite_mentions(table: Table, column: int, kind: str) -> str:
    """Evidence for assuming mm. Inch or CM in passing is asked about only if the values suit it."""
    for unit in notes.units(table.title, passing=True):
        wet = _wet_values(table, column)
        has_hundredths = (abs(wet * 10 - (wet * 10).round()) > 0.01).any()
        if has_hundredths and not _too_wet(wet, unit, kind):
            doubt = f"the title may give {unit} as the unit of {table.header[column]!r}"
            choices = ['"mm"', as_toml(unit)]
            raise table.source.ambiguity(doubt, {"units": choices}, _REMEDY, table.header_line)
        return f"{ASSUMED}: the title mentions {unit}, but the values do not bear that out"
    return ASSUMED


def _ask_if_scaled(table: Table, column: int, unit: str) -> None:
    """A title's factor may be for another column, or may have been applied already."""
    scaled = notes.scale(table.title) + unit
    if scaled != unit and scaled in SIZES_MM and table.matches(column, r"\D*|-?\d+").all():
        doubt = f"the title speaks of a factor, so {table.header[column]!r} could be in {scaled}"
        settings = {"units": [as_toml(scaled), as_toml(unit)]}
        raise table.source.ambiguity(doubt, settings, _REMEDY, table.header_line)


def _refuse_rate(table: Table, column: int, unit: str, layout: Layout) -> None:
    """A day's rate could be its peak, unless a setting or CF says that it is the mean."""
    source = table.source
    is_mean = layout.kind == "daily" and (source.is_netcdf or source.setting("units"))
    if unit in RATES_MM_PER_MIN and not (
        is_mean or layout.kind in ("subdaily", "maxima", "events")
    ):
        cause = f"column {table.header[column]!r} is not a depth but a rate, in {unit}"
        if layout.kind == "daily":
            doubt, settings = f"{cause}; if it is each day's mean", {"units": [as_toml(unit)]}
            raise source.ambiguity(doubt, settings, "convert it to a depth", table.header_line)
        raise source.error(f"{cause}; convert it to one", table.header_line)


def _period_min(table: Table, column: int) -> int | None:
    """The time in a unit such as mm/day or mm/10min, which makes a rate of a shorter step."""
    heading = table.header[column]
    if (units := table.find("unit")) is not None:
        words = table.coded(units)[0]
        said = "" if any(unit_named(w) in RATES_MM_PER_MIN for w in words) else " ".join(words)
    elif parse_heading(heading).unit or table.source.setting("units"):
        said = heading
    else:
        said = notes.entry(table.title, heading) or notes.about_rain(table.title)
    periods_min = {
        int(count or 1) * {"m": 1, "h": 60, "d": DAY_MIN}[unit[0].lower()]
        for count, unit in _PER_PERIOD.findall(said)
    }
    return periods_min.pop() if len(periods_min) == 1 else None


def _is_rate(heading: str) -> bool:
    _, name, unit = parse_heading(heading)
    return unit in RATES_MM_PER_MIN or bool(_INTENSITY.search(name))
