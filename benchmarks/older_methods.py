"""The figures and pictures of the manual's pages on Logue and Temu.

python benchmarks/older_methods.py logue outputs/ireland-2007 outputs/ireland-tn40
python benchmarks/older_methods.py temu outputs/wupper-gumbel outputs/demo-gumbel
"""

import sys
from calendar import month_abbr
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

import raingrid
from raingrid.atlas.atlas import Atlas
from raingrid.hydrology.durations import parse_duration
from raingrid.methods.tn40 import equations as tn40
from raingrid.spatial.grid import Grid

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
IRISH_CREDIT = "Rain: Met Éireann (www.met.ie), CC BY 4.0, modified. Coast: GSHHG."
TABLE_7_1 = pd.DataFrame(
    [
        [0.24, 0.23, 0.22, 0.2, 0.185, 0.18, 0.17, 0.16, 0.155, 0.13, 0.12, 0.11, 0.105],
        [0.235, 0.23, 0.22, 0.215, 0.21, 0.2, 0.195, 0.19, 0.17, 0.15, 0.13, 0.11, 0.1],
    ],
    ["TN40, paper", "FSU, paper"],
    ["15min", "30min", "1h", "2h", "4h", "6h", "12h", "1d", "2d", "4d", "8d", "16d", "25d"],
).T
# Easting and northing on the Irish Grid, and Packman's Table 2.3.
CITIES = {"Dublin": (315_900, 234_600, (760, 16, 55)), "Cork": (167_500, 72_000, (1100, 17, 70))}


def logue(fsu: Atlas, older: Atlas) -> None:
    print(curvature_table(fsu, older).round(3).to_string())
    for duration in ("1h", "1d"):
        for name, atlas in (("TN40", older), ("FSU", fsu)):
            print(name, duration, "curvature:", spread(curvature(atlas, older.grid, duration)))
    fields = older.parameters.read(older.grid, older.model.parameters)
    print("P:", spread(100 * fields["m5_month"] / fields["saar"]))
    for city, (easting, northing, printed) in CITIES.items():
        row, column = (round(float(at)) for at in older.grid.position(easting, northing))
        built = [round(fields[name][row, column], 1) for name in ("saar", "m5_60min", "m5_2day")]
        print(city, "annual, M5(60min), M5(2d):", *built, "against", *printed)
        hours = [
            each.point((easting, northing), durations=["1h"], return_periods=50)
            for each in (fsu, older)
        ]
        print(
            city,
            "50-year hour, FSU and TN40:",
            *(round(hour["depth_mm"].item(), 1) for hour in hours),
        )
    figure = Figure(figsize=(7, 4.2), layout="compressed")
    for axes, duration in zip(figure.subplots(1, 2), ("1h", "1d"), strict=True):
        ratio = depths(fsu, older.grid, duration, 50) / depths(older, older.grid, duration, 50)
        print("FSU over TN40,", duration, "50 years:", spread(ratio))
        image = draw(axes, older.grid, ratio, f"50 years, {duration}", "PuOr", LogNorm(2 / 3, 1.5))
    bar = figure.colorbar(image, ax=figure.axes, label="FSU over TN40", extend="both", shrink=0.8)
    ticks = [0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.4]
    bar.minorticks_off()
    bar.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
    save(figure, "fsu-over-tn40.png", IRISH_CREDIT)


def curvature_table(fsu: Atlas, older: Atlas) -> pd.DataFrame:
    """Fitzgerald's Table 7.1: from Logue's tables, and over the cells within 50 mm of 1,100 mm."""
    table = TABLE_7_1.copy()
    typical = tn40.SiteRainfall(*np.array([1100, 16, 65, 0.19 * 1100]))
    for duration in table.index:
        two, fifty = tn40.depth_mm(typical, parse_duration(duration), [2, 50])
        table.loc[duration, "TN40, tables"] = np.log(fifty / two) / np.log(49)
    for name, atlas in (("TN40, build", older), ("FSU, build", fsu)):
        near = np.abs(atlas.parameters.read(atlas.grid, ["saar"])["saar"] - 1100) <= 50
        table[name] = [curvature(atlas, atlas.grid, each)[near].mean() for each in table.index]
    return table


def temu(wupper: Atlas, demo: Atlas) -> None:
    titles = {"highest": "Highest hour (mm)", "depth_2y": "2-year hour (mm)"}
    titles["ratio_100y"] = "100-year over 2-year"
    gauges = pd.read_csv(wupper.directory / "stations.csv")
    print(
        gauges[["years", "depth_2y_mm", "ratio_10y", "ratio_100y"]].describe().round(2).to_string()
    )
    hours = pd.read_csv(wupper.directory / "maxima.csv").query("duration_min == 60").merge(gauges)
    for years in (2, 10, 100):
        mapped_mm = wupper.point(sites=hours, return_periods=years)["depth_mm"]
        exceeded = (hours["sliding_mm"] > mapped_mm).mean()
        print(f"the {years}-year map is exceeded in {exceeded:.1%} of {len(hours)} gauge-years")
    figure = Figure(figsize=(9, 3.6), layout="compressed")
    fields = wupper.parameters.read(wupper.grid, [*titles, "ratio_10y"])
    for name, values in fields.items():
        print(name, spread(values))
    for axes, (name, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        at_gauges = gauges[name if name in gauges else f"{name}_mm"]
        scale = Normalize(at_gauges.min(), at_gauges.max())
        figure.colorbar(draw(axes, wupper.grid, fields[name], title, "viridis", scale), shrink=0.8)
        places = gauges["easting"], gauges["northing"]
        axes.scatter(*places, 22, at_gauges, norm=scale, edgecolors="white", linewidths=0.6)
    save(figure, "gumbel-wupper.png", "Rain: Deutscher Wetterdienst and Wupperverband.")

    months = demo.parameters.read(demo.grid, [f"highest_{month:02d}" for month in range(1, 13)])
    figure = Figure(figsize=(8, 3.2), layout="compressed")
    scale = Normalize(np.nanmin(list(months.values())), np.nanmax(list(months.values())))
    for axes, values, month in zip(
        figure.subplots(2, 6).flat, months.values(), month_abbr[1:], strict=True
    ):
        image = draw(axes, demo.grid, values, month, "viridis", scale)
    figure.colorbar(image, ax=figure.axes, label="Highest 1-day fall (mm)")
    save(figure, "gumbel-months.png", "Made-up data.")


def depths(atlas: Atlas, grid: Grid, duration: str, years: float) -> np.ndarray:
    return atlas.parameters.depths_mm(grid, atlas.model, parse_duration(duration), years)


def curvature(atlas: Atlas, grid: Grid, duration: str) -> np.ndarray:
    """Fitzgerald's Equation 7.1."""
    two, fifty = (depths(atlas, grid, duration, years) for years in (2, 50))
    return np.log(fifty / two) / np.log(49)


def spread(values: np.ndarray) -> str:
    found = np.nanpercentile(values, [0, 5, 50, 95, 100])
    return "least {:.3f}, 5% {:.3f}, median {:.3f}, 95% {:.3f}, most {:.3f}".format(*found)


def draw(
    axes: Axes, grid: Grid, values: np.ndarray, title: str, colours: str, scale: Normalize
) -> AxesImage:
    west, south, east, north = grid.bounds_m
    axes.set(title=title, xticks=[], yticks=[], facecolor="0.85")
    return axes.imshow(values, colours, scale, extent=(west, east, south, north))


def save(figure: Figure, name: str, credit: str) -> None:
    figure.supxlabel(credit, fontsize=8)
    figure.savefig(IMAGES / name, dpi=90, bbox_inches="tight")


if __name__ == "__main__":
    if len(sys.argv) != 4 or sys.argv[1] not in ("logue", "temu"):
        sys.exit(__doc__)
    {"logue": logue, "temu": temu}[sys.argv[1]](*map(raingrid.open, sys.argv[2:]))
