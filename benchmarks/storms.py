"""Reproduce the figures and pictures in docs/how-to/storms.md, wetness.md and areal-reduction.md.

    python benchmarks/storms.py BUILD GOERLITZ_SERIES

BUILD is a build of configs/ireland.toml, whose inputs must be in inputs/ireland.
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import raingrid
from raingrid.report import storm_figures

ROOT = Path(__file__).resolve().parents[1]
MET_EIREANN = "Data: Met Éireann, CC BY 4.0"
PHOENIX_PARK = (310_000, 236_000)
# Packman's stations, by their gauge numbers. The file of Galway, his fifth, has no evaporation.
SYNOPTIC = {"Dublin": 532, "Kilkenny": 3613, "Cork": 3904, "Shannon": 518}
# Irish Grid, in km: spread over the country, and far enough inland to be mostly land.
CENTRES_KM = {
    "Donegal": (205, 400),
    "Cavan": (242, 300),
    "Mayo": (134, 275),
    "Westmeath": (243, 253),
    "Dublin": (305, 230),
    "Limerick": (157, 157),
    "Kilkenny": (250, 156),
    "Kerry": (96, 90),
    "Cork": (160, 80),
}


def save(figure: Figure, name: str, credit: str) -> None:
    figure.text(1, 0, credit, ha="right", va="top", size="x-small", color="0.35")
    figure.savefig(ROOT / "docs" / "images" / name, dpi=80, bbox_inches="tight")


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}")


def storms(build: Path) -> None:
    shapes = ["summer", "winter", "nrcs-ii", "alternating-block", "chicago", "euler-ii"]
    asked = {"durations": ["2h"], "step": "5min", "return_periods": 30, "profile": shapes}
    found = raingrid.open(build).storm(PHOENIX_PARK, **asked)
    save(storm_figures.storm_figure(found), "storms.png", MET_EIREANN)


def profiles(series: Path) -> None:
    for durations in (["24h"], ["2h", "4h", "6h"]):
        derived = raingrid.derive_profiles(series, durations=durations)
        show(f"Görlitz, {', '.join(durations)}", derived)
    save(storm_figures.profile_figure(derived), "profiles.png", "Data: Deutscher Wetterdienst")


def wetness() -> None:
    medians = {}
    for name, gauge in SYNOPTIC.items():
        path = ROOT / "inputs" / "ireland" / "daily" / f"dly{gauge}.csv"
        found = raingrid.catchment_wetness(path, path)
        for years in ((1979, 1988), (1961, 1980)):
            medians[years, name] = found.medians(*years).set_index("season")[["ucwi", "months"]]
        if name == "Dublin":
            save(storm_figures.wetness_figure(found.days(1983, 1986)), "wetness.png", MET_EIREANN)
    show("Median end-of-month UCWI", pd.concat(medians).unstack())


def areal_reduction() -> None:
    config = ROOT / "configs" / "ireland.toml"
    centres = 1000 * pd.DataFrame(CENTRES_KM, index=["easting", "northing"]).T
    circles = raingrid.measure_areal_reduction(config, sites=centres)
    show("Circles of 1,000 km²", circles)
    show("Their means", circles.groupby("recurrence_interval").mean(numeric_only=True))
    show("Blackwater", raingrid.measure_areal_reduction(config, durations=["1d", "2d", "4d"]))
    save(storm_figures.areal_reduction_figure(circles), "areal-reduction.png", MET_EIREANN)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("goerlitz_series", type=Path)
    arguments = parser.parse_args()
    storms(arguments.build)
    profiles(arguments.goerlitz_series)
    wetness()
    areal_reduction()
