"""Figures of design and observed storms, profiles, wetness and measured areal reduction."""

import math

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raingrid.atlas.events import curve_depths_mm
from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.flags import explained
from raingrid.atlas.query import Query
from raingrid.atlas.results import depth_text, formula_note, place_text, to_mm, units_of
from raingrid.errors import InputError
from raingrid.hydrology.durations import HOUR_MIN, duration_label, parse_duration
from raingrid.hydrology.profiles import CENTRAL_PERCENT, DESIGN_PROFILES, PROFILE_SETS
from raingrid.writers.storm_files import each_storm, storm_units

_MOST_PANELS = 24
_CURVE_YEARS, _CURVE_POINTS = (2, 5, 10, 25, 50, 100, 500), 40
# Okabe and Ito's, which colour-blind readers can tell apart.
_BLUE, _ORANGE, _GREEN = "#0072B2", "#D55E00", "#009E73"


def _panels(count: int, what: str) -> tuple[Figure, list[Axes]]:
    if count > _MOST_PANELS:
        raise InputError(f"a plot holds at most {_MOST_PANELS} {what}, not {count}")
    columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), 4)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(3.8 * columns, 6), 2.7 * rows + 0.8), layout="constrained")
    panels = [figure.add_subplot(rows, columns, 1)]
    panels += [figure.add_subplot(rows, columns, n, sharey=panels[0]) for n in range(2, count + 1)]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _legend(figure: Figure, columns: int = 3) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, frameon=False)


def storm_figure(storms: pd.DataFrame) -> Figure:
    """A panel for each storm in a result of ``Atlas.storm``."""
    units, all_steps = storm_units(storms), each_storm(storms)
    figure, panels = _panels(len(all_steps), "storms")
    for axes, steps in zip(panels, all_steps, strict=True):
        edges_min, first = np.append(0, steps["end_min"]), steps.iloc[0]
        unit, unit_min = ("Hours", HOUR_MIN) if edges_min[-1] > 4 * HOUR_MIN else ("Minutes", 1)
        axes.stairs(steps[f"intensity_{units}_h"], edges_min / unit_min, fill=True, color=_BLUE)
        axes.set(xlabel=unit, xlim=(0, edges_min[-1] / unit_min))
        total = depth_text(first[f"total_{units}"], units)
        axes.set_title(f"{first['storm']}: {total}", size="medium", parse_math=False)
    profiles, climates = (storms[column].unique() for column in ("profile", "climate"))
    title = f"Profile {', '.join(profiles)}\nClimate: {'; '.join(climates)}"
    figure.suptitle(title, size="medium", wrap=True, parse_math=False)
    figure.supylabel(f"Intensity ({units}/h)", size="medium")
    return figure


def rarity_figure(build: FinishedBuild, query: Query, result: pd.DataFrame) -> Figure:
    """A panel for each place in a result of ``rarity``: its depths, over the atlas's curves."""
    units, model = units_of(result), build.model
    observed_min = result["duration"].map(parse_duration)
    span_min = np.clip(
        [observed_min.min() / 1.5, observed_min.max() * 1.5], *model.duration_range_min
    )
    durations_min = np.union1d(
        np.geomspace(span_min[0], span_min[1], _CURVE_POINTS)[1:-1].round(2), span_min
    )
    commonest, rarest = model.return_period_range
    periods = [float(years) for years in _CURVE_YEARS if commonest <= years <= rarest] or [rarest]
    by_place = curve_depths_mm(build, query, durations_min, periods) / to_mm(1, units)
    figure, panels = _panels(len(by_place), "places")
    width, height = figure.get_size_inches()
    figure.set_size_inches(max(width, 8), max(height, 5.5))
    colours = colormaps["viridis_r"](np.linspace(0.15, 0.95, len(periods)))
    places = np.split(np.arange(len(result)), len(by_place))
    for axes, curves, own in zip(panels, by_place, places, strict=True):
        rows, minutes = result.iloc[own], observed_min.iloc[own]
        for years, curve, colour in zip(periods, curves.T, colours, strict=True):
            axes.plot(durations_min, curve, color=colour, linewidth=1, label=f"{years:g} years")
        depths = rows[f"sliding_{units}"]
        axes.plot(minutes, depths, "o", color=_ORANGE, label="Observed")
        for _, row in rows[rows.get("rarest", depths < 0)].iterrows():
            point = parse_duration(row["duration"]), row[f"sliding_{units}"]
            axes.plot(*point, "o", color="black", fillstyle="none", markersize=12, label="Rarest")
            axes.annotate(row["rarity"], point, (-8, 8), textcoords="offset points", ha="right")
        axes.set(xscale="log", xlabel="Duration")
        ticks = np.unique(minutes)[:: math.ceil(minutes.nunique() / 8)]
        axes.set_xticks(ticks, [*map(duration_label, ticks)])
        axes.minorticks_off()
        axes.set_title(f"Rain at {place_text(rows.iloc[0])}", size="medium", parse_math=False)
    panels[0].set(ylabel=f"Depth ({units})", ylim=0)
    _legend(figure, columns=5)
    notes = [f"Climate: {result['climate'].iloc[0]}", *explained(result["flags"])]
    notes += [formula_note(result["arf_formula"])] if "arf_formula" in result else []
    figure.supxlabel("\n".join(notes), x=0.01, ha="left", size="x-small", parse_math=False)
    return figure


def profile_figure(profiles: pd.DataFrame) -> Figure:
    """Each season's derived profiles beside the one that Packman recommends."""
    by_name = profiles.set_index("profile").filter(like="central_")
    seasons = [season for season in DESIGN_PROFILES if f"{season}_50" in by_name.index]
    figure, panels = _panels(len(seasons), "seasons")
    edges = np.array([0, *CENTRAL_PERCENT, 100])

    def draw(axes: Axes, depth_percent: tuple[float, ...], label: str, **style: object) -> None:
        intensity = np.diff([0, *depth_percent, 100]) / np.diff(edges)
        both_halves = (
            np.append(intensity[::-1], intensity),
            np.append(-edges[:0:-1], edges) / 2 + 50,
        )
        axes.stairs(*both_halves, baseline=None, label=label, **style)  # type: ignore[arg-type]

    for axes, season in zip(panels, seasons, strict=True):
        for peakedness, colour in ((25, _GREEN), (50, _BLUE), (75, _ORANGE)):
            own = tuple(by_name.loc[f"{season}_{peakedness}"])
            draw(axes, own, f"{peakedness}% peakedness", color=colour, linewidth=1.6)
        packman = PROFILE_SETS["24h"][DESIGN_PROFILES[season]].depth_percent
        draw(axes, packman, "Packman's 50% summer, 75% winter", color="black", linestyle=":")
        axes.set(title=season.capitalize(), xlabel="Share of the duration (%)", xlim=(0, 100))
    panels[0].set(ylabel="Intensity over mean intensity", ylim=0)
    _legend(figure)
    return figure


def wetness_figure(daily: pd.DataFrame) -> Figure:
    """The soil moisture deficit and the wetness index, day by day."""
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    above.plot(daily.index, daily["smd_mm"], color=_ORANGE, linewidth=0.9)
    above.set(ylabel="Soil moisture deficit (mm)")
    below.plot(daily.index, daily["ucwi"], color=_BLUE, linewidth=0.6)
    below.set(ylabel="UCWI", xmargin=0)
    return figure


def areal_reduction_figure(factors: pd.DataFrame) -> Figure:
    """A panel for each area and duration: the measured factor against the formula's."""
    curves = factors.groupby(["catchment_id", "duration"], sort=False)
    figure, panels = _panels(len(curves), "areas and durations")
    for axes, ((name, duration), rows) in zip(panels, curves, strict=True):
        first, intervals = rows.iloc[0], rows["recurrence_interval"]
        label = "Measured ± standard error"
        axes.errorbar(intervals, rows["arf"], rows["arf_se"], fmt="o-", color=_BLUE, label=label)
        axes.axhline(first["formula_arf"], color=_ORANGE, linestyle="--", label="Formula")
        axes.set_xscale("log")
        axes.set_xticks(intervals, [f"{years:.3g}" for years in intervals])
        axes.minorticks_off()
        title = f"{name}, {first['area_km2']:,.0f} km², {duration}"
        axes.set_title(title, size="medium", parse_math=False)
    figure.supxlabel("Recurrence interval (years)", size="medium")
    figure.supylabel("Areal reduction factor", size="medium")
    _legend(figure)
    return figure
