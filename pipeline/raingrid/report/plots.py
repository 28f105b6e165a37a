"""A map of a build, a site's curves, or the evidence for a fit, as a figure."""

import difflib
import os
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, get_args

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from raingrid.atlas.atlas import Atlas, of_one_build, opened, point_table
from raingrid.atlas.climates import WarmingRates
from raingrid.atlas.flags import explained
from raingrid.atlas.places import Pair
from raingrid.atlas.query import Query, Units
from raingrid.atlas.results import DepthTable, in_units
from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, duration_label, parse_duration
from raingrid.hydrology.frequency import Aeps, Years, heading, with_aeps
from raingrid.report import evidence_figures
from raingrid.report.evidence import FEWEST_YEARS, curve_periods, evidence_at
from raingrid.spatial.crs import crs_name
from raingrid.spatial.grid import Grid
from raingrid.storage.rasters import read_band
from raingrid.writers.outline import read_outline
from raingrid.writers.spreadsheet import read_own_csv

_MOST_CELLS = 2_000_000
_FOOT_LINE_INCHES = 0.11
_REGIONAL_FIGURES = {
    "growth": ("Pooled growth curve", evidence_figures.draw_growth),
    "lmoments": ("L-moment ratio diagram", evidence_figures.draw_ratios),
    "homogeneity": ("Hosking and Wallis's measures", evidence_figures.draw_homogeneity),
}

Evidence = Literal["growth", "lmoments", "homogeneity", "fit"]


def plot(
    build: str | os.PathLike[str] | Atlas,
    at: Pair | None = None,
    *,
    lonlat: Pair | None = None,
    crs: str | None = None,
    parameter: str | None = None,
    evidence: Evidence | None = None,
    gauge: str | None = None,
    durations: Sequence[str] | None = None,
    return_periods: Years = None,
    recurrence_intervals: Years = None,
    aeps: Aeps = None,
    climate: float | str = 1,
    warming: float | None = None,
    scenario: str | None = None,
    year: int | None = None,
    warming_rates: WarmingRates | None = None,
    units: Units | None = None,
) -> Figure:
    """Draw a map of one depth or parameter, a site's curves, or the evidence for the fit.

    Curves are drawn if a place is given, or if the folder is that of one site.

    Parameters
    ----------
    build
        A build's folder, or an open `Atlas`.
    at, lonlat, crs
        The site, as for `Atlas.point`.
    parameter
        The name of a raster under ``parameters/``, such as ``"rmed"``, to map in place of a depth.
    evidence
        ``"growth"`` for the pooled growth curve against the observations, ``"lmoments"`` for an
        L-moment ratio diagram, ``"homogeneity"`` for Hosking and Wallis's discordancy and
        heterogeneity, or ``"fit"`` for one gauge's annual maxima against the fitted curve.
    gauge
        The gauge whose fit to draw, as ``maxima.csv`` names it. Not needed if there is only one.
    durations, return_periods, recurrence_intervals, aeps
        As for `Atlas.point`. A map takes one of each: by default, 1 day and 100 years.
        Evidence takes one duration.
    climate, warming, scenario, year, warming_rates, units
        As for `Atlas.point`.

    Returns
    -------
    matplotlib.figure.Figure
        With the climate, any flags and the build's credits at its foot.

    Examples
    --------
    >>> figure = raingrid.plot("demo/build", (500000, 5000000), return_periods=[10, 100], warming=2)
    >>> [line.get_label() for line in figure.axes[0].lines]
    ['100y', '10y']
    >>> raingrid.plot("demo/build", evidence="lmoments").axes[0].get_xlabel()
    'L-skewness'
    """
    query = Query.of(locals())
    if crs is not None and at is None:
        raise InputError("--crs is the CRS of --at; a map is always in the grid's")

    @of_one_build
    def draw(atlas: Atlas) -> Figure:
        is_scaled = query.model(opened(atlas)).climate != opened(atlas).climate
        has_place = at is not None or lonlat is not None
        asks_for_depth = is_scaled or has_place or query.has_frequency
        if evidence is not None or gauge is not None:
            if asks_for_depth or parameter is not None:
                raise InputError("evidence takes no place, parameter, frequency or climate")
            return _evidence(atlas, evidence or "fit", gauge, query)
        if parameter is not None:
            if asks_for_depth or durations is not None or units not in (None, "mm"):
                raise InputError(
                    "a parameter's map takes no place, duration, frequency, climate or units"
                )
            return _parameter_map(atlas, parameter)
        if has_place or "site" in atlas.manifest:
            column = f"depth_{query.units_in(opened(atlas))}"
            return _curves(atlas, DepthTable(point_table(atlas, query), column))
        return _depth_map(atlas, query)

    return draw(build if isinstance(build, Atlas) else Atlas(build))


def _parameter_map(atlas: Atlas, name: str) -> Figure:
    files = atlas.parameters.files
    if name not in files:
        raise InputError(f"no parameter is named {name!r}; this build has {', '.join(files)}")
    band = read_band(files[name])
    grid, values = atlas.parameters.coarsened(
        _MOST_CELLS, lambda tile: atlas.parameters.read(tile, [name])[name]
    )
    label = band.description + ("" if band.units == "1" else f" ({band.units})")
    return _map(atlas, grid, values, label, _notes(opened(atlas).climate.description, []))


def _depth_map(atlas: Atlas, query: Query) -> Figure:
    model, units = query.model(opened(atlas)), query.units_in(opened(atlas))
    durations, intervals = query.durations, query.recurrence_intervals
    periods = with_aeps(query.return_periods, query.aeps)
    if durations is None:
        durations = [duration_label(np.clip(DAY_MIN, *model.duration_range_min))]
    if periods is None and intervals is None:
        periods = min(100, model.return_period_range[1])
    durations_min, frequencies = model.table(durations, periods, intervals)
    if len(durations_min) > 1 or len(frequencies) > 1:
        raise InputError("a map shows one duration and one return period; curves need a place")
    (minutes,), (frequency,) = durations_min, frequencies

    def depths_mm(tile: Grid) -> np.ndarray:
        return atlas.parameters.depths_mm(tile, model, minutes, frequency.return_period)

    rarity = heading(frequency.return_period, frequency.recurrence_interval)
    label = f"Rainfall depth ({units}), {duration_label(minutes)}, {rarity}"
    grid, values_mm = atlas.parameters.coarsened(_MOST_CELLS, depths_mm)
    (values,) = in_units({"depth_mm": values_mm}, units).values()
    notes = _notes(model.climate.description, model.flags(minutes, frequency.return_period))
    return _map(atlas, grid, values, label + _change(model.climate.description, atlas), notes)


def _map(atlas: Atlas, grid: Grid, values: np.ndarray, label: str, notes: list[str]) -> Figure:
    west, south, east, north = np.divide(grid.bounds_m, 1000)
    figure = _page(atlas, 7, float(np.clip(5.2 * grid.rows / grid.columns, 3, 8)) + 0.9, notes)
    axes = figure.subplots()
    # The end classes are open, so that a few peaks do not wash out the rest.
    edges = MaxNLocator(10).tick_values(*np.nanpercentile(values, [1, 99]))
    if np.isin(values[np.isfinite(values)], (0, 1)).all():
        edges = [0, 0.5, 1.001]
    colours = colormaps["viridis_r"]
    image = axes.imshow(
        values,
        extent=(west, east, south, north),
        cmap=colours,
        norm=BoundaryNorm(edges, colours.N, extend="both"),
        interpolation="nearest",
    )
    rings_km = [np.divide(ring, 1000) for ring in read_outline(Path(atlas.folder, "outline.json"))]
    axes.add_collection(LineCollection(rings_km, colors="0.15", linewidths=0.5), autolim=False)
    figure.colorbar(image, label=label, shrink=0.75)
    axes.set_xlabel(f"Easting (km), {crs_name(grid.crs)}", parse_math=False)
    axes.set_ylabel("Northing (km)")
    axes.set_title(_title(atlas), parse_math=False)
    return figure


def _curves(atlas: Atlas, table: DepthTable) -> Figure:
    rows, unit = table.rows, table.unit
    figure = _page(atlas, 8, 5, _notes(rows["climate"][0], rows["flags"]))
    axes = figure.subplots()
    # The depth and its confidence interval, each a row a duration and a column a frequency.
    names = (f"{name}_{unit}" for name in ("depth", "lower", "upper"))
    values = np.array([rows[name].reshape(len(table.durations), -1) for name in names])
    if len(table.durations) == 1:
        along, labels, curves = rows["return_period"], table.durations, values.transpose(1, 0, 2)
        axes.set(xscale="log", xlabel="Return period (years)")
        axes.xaxis.set_major_formatter(ScalarFormatter())
    else:
        along = np.array([parse_duration(label) for label in table.durations])
        labels, curves = table.headings[::-1], values.transpose(2, 0, 1)[::-1]
        axes.set(xscale="log", xlabel="Duration")
        axes.set_xticks(along, table.durations, rotation=90, fontsize=8)
        axes.minorticks_off()
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(labels)))
    for label, (depth, _, _), colour in zip(labels, curves, colours, strict=True):
        axes.plot(along, depth, ".-", color=colour, label=label)
    _, lower, upper = curves[0]
    if np.isfinite(lower).all():  # of one curve only, as the bands of several would overlap
        label = f"90% confidence interval, {labels[0]}"
        axes.fill_between(along, lower, upper, color=colours[0], alpha=0.1, lw=0, label=label)
    axes.set(ylabel=f"Rainfall depth ({unit})", ylim=(0, None))
    place = f"Easting {rows['easting'][0]:.0f}, northing {rows['northing'][0]:.0f}"
    if site := atlas.manifest.get("site"):
        place = f"Longitude {site['lon']:g}, latitude {site['lat']:g}"
    axes.set_title(
        f"{_title(atlas)}\n{place}{_change(rows['climate'][0], atlas)}", parse_math=False
    )
    axes.grid(color="0.9")
    axes.legend(loc="upper left", fontsize=8, ncols=2)
    return figure


def _evidence(atlas: Atlas, kind: str, gauge: str | None, query: Query) -> Figure:
    if kind not in get_args(Evidence):
        raise InputError(f"the evidence is one of {', '.join(get_args(Evidence))}, not {kind!r}")
    if gauge is not None and kind != "fit":
        raise InputError(f"--gauge draws one gauge's fit, and --evidence {kind} is of them all")
    build, (maxima, gauges) = opened(atlas), _gauge_tables(atlas)
    if kind == "fit":
        return _gauge_fit(atlas, _maxima_of(gauge, maxima), gauges, query)
    duration_min = _evidence_duration_min(atlas, maxima, query)
    found = evidence_at(maxima, gauges, build.parameters, build.model, duration_min)
    if found is None:
        raise InputError(
            f"this needs two gauges with {FEWEST_YEARS} years of {duration_label(duration_min)} "
            "maxima; --evidence fit draws one gauge's"
        )
    title, draw = _REGIONAL_FIGURES[kind]
    notes = [
        f"Fitted gauges with {FEWEST_YEARS} years or more",
        *_notes(build.climate.description, []),
    ]
    figure = _page(atlas, 9 if kind == "homogeneity" else 7, 5, notes)
    figure.suptitle(f"{_title(atlas)}\n{title}", parse_math=False)
    draw(figure, found)
    return figure


def _gauge_tables(atlas: Atlas) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The build's annual maxima, and the names and positions of the gauges that it fitted."""
    paths = [Path(atlas.folder, name) for name in ("maxima.csv", "stations.csv", "subdaily.csv")]
    maxima, *fitted = (read_own_csv(path) if path.exists() else pd.DataFrame() for path in paths)
    if maxima.empty:
        cause = "this build has no annual maxima of gauges, so there is no evidence to draw"
        raise InputError(cause, atlas.folder)
    gauges = pd.concat(fitted).reindex(columns=["station_id", "name", "easting", "northing"])
    return maxima, gauges.drop_duplicates("station_id").set_index("station_id")


def _maxima_of(gauge: str | None, maxima: pd.DataFrame) -> pd.DataFrame:
    ids = maxima["station_id"].unique().tolist()
    if gauge is None and len(ids) > 1:
        raise InputError(f"say which gauge, such as --gauge {ids[0]}")
    if gauge is not None and str(gauge) not in ids:
        alike = difflib.get_close_matches(str(gauge), ids)
        hint = f"; did you mean {' or '.join(alike)}?" if alike else ""
        raise InputError(f"no gauge {gauge!r} has annual maxima{hint}")
    return maxima if gauge is None else maxima[maxima["station_id"] == str(gauge)]


def _evidence_duration_min(atlas: Atlas, maxima: pd.DataFrame, query: Query) -> float:
    model, offered_min = opened(atlas).model, np.unique(maxima["duration_min"])
    duration_min = offered_min[np.abs(np.log(offered_min / model.index_duration_min)).argmin()]
    if query.durations is not None:
        duration_min, *others = query.table(opened(atlas))[0]
        if others or duration_min not in offered_min:
            offered = ", ".join(map(duration_label, offered_min))
            raise InputError(f"evidence is for one duration that has maxima: {offered}")
    model.check_duration(duration_min)
    return float(duration_min)


def _gauge_fit(atlas: Atlas, maxima: pd.DataFrame, gauges: pd.DataFrame, query: Query) -> Figure:
    build, station_id = opened(atlas), maxima["station_id"].iloc[0]
    duration_min, unit = _evidence_duration_min(atlas, maxima, query), query.units_in(build)
    maxima, duration = maxima[maxima["duration_min"] == duration_min], duration_label(duration_min)
    name, *position_m = gauges.reindex([station_id]).iloc[0]
    if "site" not in atlas.manifest:
        if np.isnan(position_m).any():
            raise InputError(f"gauge {station_id} was not fitted; the page's gauge list says why")
        query = replace(query, at=(position_m[0], position_m[1]))
    periods = curve_periods(build.model).tolist()
    rows = point_table(atlas, replace(query, durations=[duration], return_periods=periods))
    curve = {column: rows[f"{column}_{unit}"] for column in ("depth", "lower", "upper")}
    (depths,) = in_units({"depth_mm": maxima["sliding_mm"].to_numpy()}, unit).values()
    figure = _page(atlas, 7, 5, _notes(build.climate.description, rows["flags"]))
    named = f"{station_id}, {name}" if isinstance(name, str) and name != station_id else station_id
    years = f"{maxima['year'].min()} to {maxima['year'].max()}"
    figure.suptitle(f"{_title(atlas)}\nGauge {named}, rainfall years {years}", parse_math=False)
    evidence_figures.draw_gauge_fit(
        figure,
        maxima.assign(depth=depths),
        pd.DataFrame(curve, rows["return_period"]),
        f"Sliding {duration} depth ({unit})",
    )
    return figure


def _change(climate: str, atlas: Atlas) -> str:
    """The end of a label. A changed climate or a season is too important for the small print."""
    own = opened(atlas).climate
    return (
        "" if climate == own.description and not own.season else f"\n{textwrap.fill(climate, 50)}"
    )


def _notes(climate: str, flags: Iterable[str]) -> list[str]:
    return [f"Climate: {climate}", *explained(flags)]


def _page(atlas: Atlas, width_inches: float, height_inches: float, notes: list[str]) -> Figure:
    """An empty figure whose foot has the notes and the credit, as pictures travel alone."""
    notes = [*notes, " | ".join(atlas.manifest["attribution"])]
    lines = [line for note in notes for line in textwrap.wrap(note, int(21 * width_inches))]
    foot_inches = _FOOT_LINE_INCHES * (len(lines) + 0.5)
    figure = Figure(figsize=(width_inches, height_inches + foot_inches))
    foot = foot_inches / figure.get_figheight()
    figure.set_layout_engine("compressed", rect=(0, foot, 1, 1 - foot))
    figure.text(0.01, 0.005, "\n".join(lines), size=6, color="0.3", va="bottom", parse_math=False)
    return figure


def _title(atlas: Atlas) -> str:
    return textwrap.fill(atlas.manifest["settings"]["outputs"]["title"], 55)
