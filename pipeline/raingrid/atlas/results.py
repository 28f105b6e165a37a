"""Results on their way out: with their climate, in the right units, and laid out for people."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from html import escape
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.flags import explained
from raingrid.atlas.places import Columns
from raingrid.atlas.query import Units
from raingrid.errors import InputError
from raingrid.hydrology.areal_reduction import formula_title
from raingrid.hydrology.climate import Climate, allowance_note
from raingrid.hydrology.durations import duration_label, parse_duration
from raingrid.hydrology.frequency import heading

if TYPE_CHECKING:
    import pandas as pd

Table = TypeVar("Table", Columns, "pd.DataFrame")

MM_PER_INCH = 25.4
_IN_MM = re.compile(r"_mm(?=(_h)?$)")
_MOST_NOTEBOOK_TABLES = 3
_TITLES = {
    "depth": "Rainfall depth",
    "intensity": "Rainfall intensity",
    "areal": "Areal rainfall depth",
}


def finished(table: Table, climate: Climate, units: Units, by_aep: bool = False) -> Columns:
    """The table with its climate before its flags, and with ``aep`` if it was asked for so."""
    columns = {}
    for name in table:
        columns[name] = np.asarray(table[name])
        if by_aep and name == "recurrence_interval":
            columns["aep"] = (1 / columns["return_period"]).round(9)
    flags = columns.pop("flags")
    columns["climate_factor"] = np.full(len(flags), float(climate.allowance))
    for label in np.unique(columns["duration"]) if climate.change_c else ():
        columns["climate_factor"][columns["duration"] == label] = climate.factor(
            parse_duration(label)
        )
    columns["warming_c"] = np.full(len(flags), climate.stands_for_c, dtype=float)
    columns["climate"] = np.array([climate.description] * len(flags), dtype=object)
    return in_units({**columns, "flags": flags}, units)


def to_mm(depth: float, units: Units) -> float:
    return depth * MM_PER_INCH if units == "in" else depth


def in_units(table: Table, units: Units) -> Table:
    """In inches, ``depth_mm`` becomes ``depth_in``, ``intensity_mm_h`` ``intensity_in_h``, etc."""
    if units == "mm":
        return table
    if units != "in":
        raise InputError(f"the units are mm or in, not {units!r}")
    return type(table)(
        {
            _IN_MM.sub("_in", name): values / MM_PER_INCH if _IN_MM.search(name) else values
            for name, values in table.items()
        }
    )


def depth_text(depth: float, units: str) -> str:
    """
    >>> depth_text(30.06, "mm"), depth_text(1.184, "in")
    ('30.1 mm', '1.18 in')
    """
    return f"{depth:.{1 if units == 'mm' else 2}f} {units}"


def place_text(row: Mapping[str, Any] | pd.Series) -> str:
    """The site or catchment of a row of a result, as its user gave it."""
    if "catchment_id" in row:
        return f"catchment {row['catchment_id']} ({row['area_km2']:.5g} km²)"
    if "lon" in row:
        return f"{row['site_id']}, longitude {row['lon']:g}, latitude {row['lat']:g}"
    where = [f"site {row['site_id']}"] if "site_id" in row else []
    if np.isfinite([row["easting"], row["northing"]]).all():
        where.append(f"easting {row['easting']:.0f}, northing {row['northing']:.0f}")
    return ", ".join(where)


def units_of(names: Iterable[str]) -> Units:
    """The units of a result with these columns."""
    return "in" if any(name.endswith("_in") for name in names) else "mm"


def formula_note(names: Iterable[str]) -> str:
    """A line that says where the factors in a column ``arf_formula`` came from."""
    return f"Areal reduction: {'; '.join(map(formula_title, dict.fromkeys(names)))}"


def data_frame(columns: Columns) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(columns)


@dataclass(frozen=True)
class DepthTable:
    """One site's or catchment's rows of a result: durations down, frequencies across."""

    rows: Columns
    column: str  # such as depth_mm, intensity_in_h or areal_mm

    @property
    def unit(self) -> str:
        return self.column.split("_")[1]

    @property
    def title(self) -> str:
        first = {name: values[0] for name, values in self.rows.items()}
        quantity, *unit = self.column.split("_")
        title = f"{_TITLES[quantity]} ({'/'.join(unit)})"
        if "catchment_id" in first:
            return f"{title} over {place_text(first)}"
        if "easting" not in first:
            return title + allowance_note(first["climate_factor"])
        return f"{title} at {place_text(first)}"

    @property
    def durations(self) -> list[str]:
        return list(dict.fromkeys(self.rows["duration"]))

    @property
    def headings(self) -> list[str]:
        across = slice(len(self.rows["duration"]) // len(self.durations))
        if "aep" in self.rows:
            return [f"{100 * aep:.3g}% AEP" for aep in self.rows["aep"][across]]
        periods, intervals = self.rows["return_period"], self.rows["recurrence_interval"]
        return list(map(heading, periods[across], intervals[across]))

    @property
    def has_values(self) -> bool:
        return not np.isnan(self.rows[self.column]).all()

    @property
    def values(self) -> list[str]:
        return [self._number(value) for value in self.rows[self.column]]

    @property
    def marks(self) -> list[str]:
        """A flag that holds for the whole table needs no mark in it."""
        flags = [set(filter(None, joined.split(";"))) for joined in self.rows["flags"]]
        everywhere = set.intersection(*flags)
        return ["*" if own - everywhere else "" for own in flags]

    def intervals(self, between: str) -> list[str] | None:
        """The 90% confidence intervals of the values, if the method has them."""
        if np.isnan(self.rows.get(f"lower_{self.unit}", np.nan)).all():
            return None
        depths = self.rows.get(f"depth_{self.unit}", self.rows[self.column])
        per_depth = self.rows[self.column] / depths
        lower, upper = (self.rows[f"{end}_{self.unit}"] * per_depth for end in ("lower", "upper"))
        return [
            "" if np.isnan(low) else f"{self._number(low)}{between}{self._number(high)}"
            for low, high in zip(lower, upper, strict=True)
        ]

    @property
    def companions(self) -> dict[str, list[str]]:
        """Further cells to show in the same layout, by their heading."""
        found = {}
        if "arf" in self.rows:
            found["Areal reduction factor"] = _fixed(self.rows["arf"], 3)
        if "ratio" in self.rows:
            depths = self.rows[f"table_{self.unit}"]
            found[f"The table's depth ({self.unit})"] = list(map(self._number, depths))
            found["Ratio of the atlas to the table"] = _fixed(self.rows["ratio"], 2)
        return found

    @property
    def notes(self) -> list[str]:
        notes = []
        if "arf_formula" in self.rows and self.has_values:
            notes.append(formula_note(self.rows["arf_formula"]))
        if "climate" in self.rows and self.has_values:
            notes.append(f"Climate: {self.rows['climate'][0]}")
            if self.intervals("") is None:
                notes.append("This build's method gives no confidence interval")
        if any(self.marks):
            notes.append("* flagged:")
        return notes + [f"  {line}" for line in explained(self.rows["flags"])]

    def laid_out(self, cells: list[str]) -> list[list[str]]:
        """A row a duration, which starts with its label."""
        rows = np.reshape(cells, (len(self.durations), -1)).tolist()
        return [[duration, *row] for duration, row in zip(self.durations, rows, strict=True)]

    def _number(self, value: float) -> str:
        decimals = (2 if self.unit == "in" else 1) + int(value < 1)
        return "-" if np.isnan(value) else f"{value:.{decimals}f}"


def _fixed(values: np.ndarray, decimals: int) -> list[str]:
    return ["-" if np.isnan(value) else f"{value:.{decimals}f}" for value in values]


def depth_tables(columns: Columns, column: str) -> Iterator[DepthTable]:
    """One for each site or catchment in a result."""
    rows_each = len(set(zip(columns["duration"], columns["return_period"], strict=True)))
    for start in range(0, len(columns[column]), rows_each):
        rows = {name: values[start : start + rows_each] for name, values in columns.items()}
        yield DepthTable(rows, column)


def depth_frame(columns: Columns, column: str) -> pd.DataFrame:
    """A plain data frame. Until it is changed, a notebook shows it as durations by frequencies."""
    import pandas as pd

    frame = pd.DataFrame(columns)
    as_given = pd.DataFrame(columns, copy=False)

    def html() -> str | None:
        if not frame.equals(as_given):
            return pd.DataFrame._repr_html_(frame)
        tables = list(islice(depth_tables(columns, column), _MOST_NOTEBOOK_TABLES + 1))
        more = " Only the first places are shown." if len(tables) > _MOST_NOTEBOOK_TABLES else ""
        foot = f"A data frame of {len(frame)} rows, with the columns {', '.join(frame)}.{more}"
        return (
            "".join(map(_depth_html, tables[:_MOST_NOTEBOOK_TABLES]))
            + f"<p><small>{foot}</small></p>"
        )

    # On this frame alone, so that those made from it are shown in the usual way.
    object.__setattr__(frame, "_repr_html_", html)
    return frame


def summary_html(build: FinishedBuild) -> str:
    """A build as a notebook shows it."""
    from raingrid.spatial.crs import crs_name  # slow to import

    manifest, grid, model = build.manifest, build.parameters.grid, build.model
    durations = dict.fromkeys(map(duration_label, model.duration_range_min))
    summary = {
        "Method": manifest["method"],
        "Climate": build.climate.description,
        "Grid": f"{grid.columns} × {grid.rows} cells of {grid.cell_m:g} m, {crs_name(grid.crs)}",
        "Durations": " to ".join(durations),
        "Return periods": "{:.3g} to {:,g} years".format(*model.return_period_range),
        "Build": f"{manifest['build_id']} in {build.folder}",
        "Warnings": " | ".join(manifest["warnings"]),
        "Credit": " | ".join(manifest["attribution"]),
    }
    rows = "".join(
        f'<tr><th>{name}</th><td style="text-align: left">{escape(text)}</td></tr>'
        for name, text in summary.items()
        if text
    )
    return f"<p><b>{escape(manifest['settings']['outputs']['title'])}</b></p><table>{rows}</table>"


def _depth_html(table: DepthTable) -> str:
    intervals = table.intervals("–")
    cells = np.char.add(table.values, table.marks).tolist()
    if intervals:
        cells = [
            f"{cell}<br><small>{pair}</small>" for cell, pair in zip(cells, intervals, strict=True)
        ]
    title = escape(table.title) + (", with 90% confidence intervals" if intervals else "")
    notes = "<br>".join(map(escape, table.notes))
    parts = []
    for text, shown in {title: cells, **table.companions}.items():
        rows = [_row("th", ["duration", *table.headings])]
        rows += [_row("td", row) for row in table.laid_out(shown)]
        parts.append(f"<p><b>{text}</b></p><table>{''.join(rows)}</table>")
    return f"{''.join(parts)}<p><small>{notes}</small></p>"


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"
