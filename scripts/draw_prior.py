"""Draw the manual's world maps of the shipped prior.

python scripts/draw_prior.py
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm

from raingrid.hydrology.durations import HOUR_MIN
from raingrid.hydrology.gev import log_growth
from raingrid.prior import near_land, prior_at

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
_STEP_DEG, _EXTENT = 0.25, (-180, 180, -58, 78)


def draw(
    values: np.ndarray, land: np.ndarray, axes: plt.Axes, title: str, ticks: list, **style
) -> None:
    image = axes.imshow(np.where(land, values, np.nan), extent=_EXTENT, origin="lower", **style)
    axes.set(title=title, xticks=[], yticks=[])
    bar = axes.figure.colorbar(image, ticks=ticks, format="%g", shrink=0.8, pad=0.01)
    bar.minorticks_off()


def main() -> None:
    west, east, south, north = _EXTENT
    lat, lon = np.mgrid[south:north:_STEP_DEG, west:east:_STEP_DEG] + _STEP_DEG / 2
    prior, land = prior_at(lon, lat), near_land(lon, lat)
    ratio = prior.median_ratio(HOUR_MIN, prior.daily_median_mm().value)
    growth = log_growth(prior.dispersion(HOUR_MIN).value, prior.shape(HOUR_MIN).value, 100)
    bounds = [0.1, 0.15, 0.2, 0.25, 0.3]
    colours = ListedColormap(["#fcae91", "#fb6a4a", "#de2d26", "#a50f15"])
    figure, panels = plt.subplots(3, figsize=(9, 10.2), layout="constrained")
    title = "Where the prior is well supported (blue), and the error of its 1-hour median elsewhere"
    draw(ratio.error, land, panels[0], title, bounds, cmap=colours, norm=BoundaryNorm(bounds, 4))
    supported = np.where(land & prior.is_well_supported(), 1, np.nan)
    panels[0].imshow(supported, ListedColormap(["#4393c3"]), extent=_EXTENT, origin="lower")
    title = "The 1-hour median over the 1-day median"
    draw(ratio.value, land, panels[1], title, [0.2, 0.4, 0.6], vmin=0.15, vmax=0.75)
    title = "The 100-year hour over the 2-year hour"
    draw(np.exp(growth), land, panels[2], title, [2, 3, 4], cmap="magma_r", norm=LogNorm(1.8, 4.8))
    figure.savefig(IMAGES / "prior.png", dpi=100)


if __name__ == "__main__":
    main()
