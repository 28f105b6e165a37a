"""Annual maxima against fitted curves, and the regional diagnostics of evidence.py, as figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raingrid.hydrology.gumbel import RETURN_PERIODS, GumbelFit, reduced_variate
from raingrid.report.evidence import gringorten_periods

_BLUE, _ORANGE, _GREY = "#1c64a8", "#d9480f", "#8a97a6"
_TICK_PERIODS = np.array([1.1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000, 100_000])
_MOST_LABELS = 5


def draw_growth(figure: Figure, evidence: Mapping[str, Any]) -> None:
    axes = figure.subplots()
    periods, growth = np.transpose(evidence["observed_growth"])
    if evidence["fitted_growth"]:
        fitted_periods, median, low, high = np.transpose(evidence["fitted_growth"])
        along = reduced_variate(fitted_periods)
        axes.fill_between(
            along, low, high, color=_BLUE, alpha=0.16, lw=0, label="Atlas, at 90% of gauges"
        )
        axes.plot(along, median, color=_BLUE, zorder=3, label="Atlas, at the median gauge")
    label = f"{evidence['gauge_years']:,} maxima at {evidence['gauge_count']:,} gauges, pooled"
    axes.plot(reduced_variate(periods), growth, "o", color="0.15", markersize=3, label=label)
    _gumbel_paper(axes, f"{evidence['duration']} annual maximum over the median")


def draw_ratios(figure: Figure, evidence: Mapping[str, Any]) -> None:
    axes, gauges = figure.subplots(), pd.DataFrame(evidence["gauges"])
    skewness, kurtosis = gauges["l_skewness"], gauges["l_kurtosis"]
    label = f"Gauges, {evidence['duration']} (larger for longer records)"
    axes.scatter(skewness, kurtosis, gauges["years"] / 3, _GREY, alpha=0.5, lw=0, label=label)
    for (name, points), style in zip(
        evidence["ratio_curves"].items(), ("--", "-", ":"), strict=True
    ):
        axes.plot(*np.transpose(points), style, color=_BLUE, label=name)
    axes.plot(*evidence["mean_ratios"][1:], "P", color=_ORANGE, ms=9, label="Weighted mean")
    axes.set(
        xlabel="L-skewness",
        ylabel="L-kurtosis",
        xlim=(min(skewness.min(), 0) - 0.03, max(skewness.max(), 0.4) + 0.03),
        ylim=(min(kurtosis.min(), 0) - 0.03, max(kurtosis.max(), 0.3) + 0.03),
    )
    axes.grid(color="0.9")
    axes.legend(loc="upper left", fontsize=8)


def draw_homogeneity(figure: Figure, evidence: Mapping[str, Any]) -> None:
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    gauges = pd.DataFrame(evidence["gauges"])
    left.scatter(gauges["l_skewness"], gauges["l_cv"], 12, _GREY, alpha=0.5, lw=0)
    title = "Discordancy needs five gauges"
    if critical := evidence["critical_discordancy"]:
        counts = f"{evidence['discordant_count']:,} of {evidence['gauge_count']:,}"
        title = f"Discordancy: {counts} gauges have D above {critical:g}"
        worst = pd.DataFrame(evidence["discordant"], columns=gauges.columns)
        marked = pd.concat([gauges[gauges["discordancy"] > critical], worst])
        left.scatter(marked["l_skewness"], marked["l_cv"], 16, _ORANGE, lw=0)
        for rank, gauge in enumerate(worst[:_MOST_LABELS].itertuples(), 1):
            at = gauge.l_skewness, gauge.l_cv
            left.annotate(str(rank), at, (3, 2), textcoords="offset points", size=8)
            left.plot(
                [], [], " ", label=f"{rank}: gauge {gauge.station_id}, D = {gauge.discordancy:.1f}"
            )
        if len(worst):
            for text in left.legend(fontsize=7, handlelength=0, loc="upper left").get_texts():
                text.set_parse_math(False)
    left.set(xlabel=f"L-skewness, {evidence['duration']}", ylabel="L-CV")
    left.set_title(title, size=10)
    left.grid(color="0.9")

    regions = evidence["regions"][::-1]
    h1 = np.array([region["h"][0] for region in regions])
    bars = right.barh(range(len(h1)), h1, 0.6, color=np.where(h1 < 2, _BLUE, _ORANGE))
    right.bar_label(bars, fmt="%.1f", size=7, padding=2)
    names = [f"{region['name'][:32]} ({region['gauges']:,})" for region in regions]
    right.set_yticks(range(len(h1)), names, size=7, parse_math=False)
    for limit in (1, 2):
        right.axvline(limit, color="0.4", lw=0.8, ls=":")
    right.set(
        xlabel="H1: homogeneous under 1,\nheterogeneous from 2",
        xlim=(min(1.6 * h1.min(), 0) - 0.15 * max(h1.max(), 3), 1.2 * max(h1.max(), 2.5)),
        ylim=(min(len(h1) - 6, -0.6), len(h1) - 0.4),
    )
    right.set_title("Heterogeneity (gauges)", size=10)


def draw_gauge_fit(figure: Figure, maxima: pd.DataFrame, curve: pd.DataFrame, label: str) -> None:
    """``maxima`` has ``depth`` and ``censored``; ``curve``, by return period, has its interval."""
    axes, along = figure.subplots(), reduced_variate(curve.index)
    if curve["lower"].notna().all():
        band = axes.fill_between(
            along, curve["lower"], curve["upper"], color=_BLUE, alpha=0.16, lw=0
        )
        band.set_label("90% confidence interval")
    axes.plot(along, curve["depth"], color=_BLUE, label="Fitted curve")
    # A censored year is known only to be low, so it has a rank but no point.
    depths = maxima["depth"].mask(maxima["censored"]).sort_values(ascending=False)
    axes.plot(
        reduced_variate(gringorten_periods(len(depths))),
        depths,
        "o",
        color="0.15",
        markersize=4,
        label=f"{len(depths)} annual maxima at Gringorten's positions",
    )
    _gumbel_paper(axes, label)


def gumbel_figure(gauge: str, duration: str, fit: GumbelFit, maxima: pd.DataFrame) -> Figure:
    """``maxima`` has ``sliding_mm``, and each one's plotting position as ``return_period``."""
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    periods = maxima["return_period"]
    ends = [periods.min(), max(periods.max(), RETURN_PERIODS[-1])]
    form = fit.form.replace("_", "-")
    axes.plot(
        reduced_variate(ends), fit.depth_mm(ends), color="black", label=f"Gumbel, {form} form"
    )
    label = f"{fit.years} annual maxima at Weibull's positions"
    axes.plot(reduced_variate(periods), maxima["sliding_mm"], "o", markersize=4, label=label)
    years = f"{maxima['year'].min()} to {maxima['year'].max()}"
    axes.set_title(f"{gauge}, rainfall years {years}", parse_math=False)
    _gumbel_paper(axes, f"Sliding {duration} depth (mm)")
    return figure


def _gumbel_paper(axes: Axes, label: str) -> None:
    """Label an axis of reduced variates with return periods."""
    span = axes.get_xlim()
    ticks = _TICK_PERIODS if span[1] < 8 else _TICK_PERIODS[[0, 1, 3, 6, 9, 10, 11]]
    axes.set_xticks(reduced_variate(ticks), [f"{years:,g}" for years in ticks])
    axes.set(xlabel="Return period (years)", ylabel=label, xlim=span, ylim=(0, None))
    axes.grid(color="0.9")
    axes.legend(loc="upper left", fontsize=8)
