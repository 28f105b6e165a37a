"""The FSU method as published, against Fitzgerald's figures and against later years."""

from pathlib import Path

import numpy as np
import pandas as pd
from networks import Networks, Rows

import raingrid
from raingrid.hydrology.durations import DAY_MIN
from raingrid.hydrology.sliding import sliding_factor
from raingrid.methods.fsu.gauge_fit import fit_daily

PHOENIX_PARK = "1723"
FIXED_TO_SLIDING_DAY = sliding_factor(DAY_MIN)


def tables(networks: Networks) -> dict[str, Rows]:
    atlas = networks.build("ireland-2007")
    return {
        "paper": against_paper(atlas),
        "drift": drift(atlas),
        "sliding": sliding(networks.data / "goerlitz" / "series_5min.csv.gz"),
    }


def against_paper(atlas: raingrid.Atlas) -> Rows:
    ids = {"station_id": str}
    gauges = pd.read_csv(atlas.directory / "stations.csv", dtype=ids, index_col=0)
    maxima = pd.read_csv(atlas.directory / "maxima.csv", dtype=ids).groupby("station_id")
    fixed_e = pd.Series(
        fit_daily(dict(list(maxima.get_group(key).groupby("duration_min")["depth_mm"])), False).e
        for key in gauges.index
    ).set_axis(gauges.index)
    published_mm = gauges.eval("0.03331 * saar_mm + 0.000062 * easting - 0.0000353 * northing")
    park = gauges.loc[PHOENIX_PARK]
    curve = raingrid.gauge_curve(atlas.directory, PHOENIX_PARK, fixed=True).iloc[0]
    mapped = atlas.point(
        (park["easting"], park["northing"]), durations=["1d"], return_periods=[2, 100]
    )
    median_mm, rare_mm = mapped["depth_mm"] / FIXED_TO_SLIDING_DAY
    error_mm = mapped["standard_error_mm"].iloc[1] / FIXED_TO_SLIDING_DAY
    rmed_mm = atlas.depths("1d", 2)
    return [
        ["Value", "Paper", "raingrid", "Tested to"],
        [
            "Quartiles of a over gauges (Table A.1)",
            "0.16, 0.18, 0.20",
            ", ".join(f"{a:.3f}" for a in gauges["a"].quantile([0.25, 0.5, 0.75])),
            "±0.02, ±0.01, ±0.01",
        ],
        ["Median e, fixed durations", "0.35", f"{fixed_e.median():.3f}", "±0.015"],
        ["Fall in e, fixed to sliding", "0.09", f"{(fixed_e - gauges['e']).median():.3f}", "±0.02"],
        [
            "Gauge RMED over Equation 4.2",
            "1",
            f"{(gauges['rmed_mm'] / published_mm).mean():.3f}",
            "±0.02",
        ],
        [
            "Phoenix Park: fixed 1-day median (mm), a",
            "34.6, 0.224",
            f"{park['rmed_mm'] / FIXED_TO_SLIDING_DAY:.1f}, {park['a']:.3f}",
            "±1.0, ±0.01",
        ],
        [
            "The same by L-moments: curvature, scale, location",
            "0.300, 20.0, 14.1",
            f"{curve['curvature']:.3f}, {curve['scale_mm']:.1f}, {curve['location_mm']:.1f}",
            "±0.01, ±1, ±1",
        ],
        [
            "Mapped RMED (mm)",
            "31 to 94",
            f"{rmed_mm.min():.0f} to {rmed_mm.max():.0f}",
            "not tested",
        ],
        [
            "Mapped Phoenix Park: fixed median, a, 100-year depth",
            "33.0, 0.239, 98.7 ± 15.4",
            f"{median_mm:.1f}, {np.log(rare_mm / median_mm) / np.log(99):.3f}, "
            f"{rare_mm:.1f} ± {error_mm:.1f}",
            "not tested",
        ],
    ]


def drift(atlas: raingrid.Atlas) -> Rows:
    found = raingrid.audit(atlas.directory, durations=["1d", "4d", "10d", "25d"], last_year=2024)
    rows = [["Duration", "T = 2", "T = 10", "T = 100", "Year with most 100-year exceedances"]]
    for duration, own in found[found["region"] == "all"].groupby("duration", sort=False):
        ratios = [f"{r.ratio:.2f} [{r.lower:.2f}, {r.upper:.2f}]" for r in own.itertuples()]
        rarest = own.iloc[-1]
        rows.append([duration, *ratios, f"{rarest['top_year']} ({rarest['top_year_share']:.0%})"])
    return rows


def sliding(series: Path) -> Rows:
    factors = raingrid.sliding_factors(series).set_index("duration").loc[["1d", "2d", "4d", "25d"]]
    columns = factors[["quantile_factor", "event_factor", "table_3_4"]].map("{:.3f}".format)
    header = ["Duration", "By quantiles", "By events", "Table 3.4"]
    return [header, *map(list, columns.itertuples())]
