"""`raingrid site` on part of each long US record, scored on the rest; and at Görlitz."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
from networks import Networks, Rows

import raingrid
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.methods.fitting import StepInput
from raingrid.methods.model import NORMAL_95
from raingrid.methods.registry import METHODS, SITE_FITS
from raingrid.validation.scores import RETURN_PERIODS, Observed, Predictions

FITTED_YEARS = (15, 30)
LEAST_YEARS = 80
EVERY = 2  # of the gauges, as each takes twelve fits
CENTURY = RETURN_PERIODS.index(100)
NAMES = {"gev": "`gev`", "gumbel": "Gumbel by L-moments", "lmoments": "GEV by L-moments"}


def tables(networks: Networks) -> dict[str, Rows]:
    logging.disable(logging.WARNING)
    return {"one gauge": split_in_time(networks), "goerlitz": goerlitz(networks)}


def split_in_time(networks: Networks) -> Rows:
    given = networks.prepared("us_contiguous", {"method": "gev", "inputs.elevation": None})
    maxima = given.tables["maxima"]
    daily = maxima[(maxima["duration_min"] == DAY_MIN) & ~maxima["censored"]]
    depths_mm = daily.pivot(index="station_id", columns="year", values="sliding_mm")
    depths_mm = depths_mm[depths_mm.count(axis=1) >= LEAST_YEARS].iloc[::EVERY]
    by_gauge = {
        name: dict(list(table.groupby("station_id", observed=True)))
        for name, table in given.tables.items()
        if "station_id" in table
    }
    rows = [
        [
            *(f"Fit, at {len(depths_mm)} gauges", "Years fitted", "Pinball loss × 100"),
            *("Exceedances over expected", "From the first years; the last", "Coverage"),
        ]
    ]
    for count in FITTED_YEARS:
        for fit, name in NAMES.items():
            (first, last) = scores = [
                _scores(given, by_gauge, depths_mm, part, SITE_FITS[fit])
                for part in (slice(count), slice(-count, None))
            ]
            loss, exceeded, covered = np.mean(scores, axis=0)
            each = f"{first[1]:.2f}; {last[1]:.2f}"
            rows.append(
                [name, str(count), f"{loss:.2f}", f"{exceeded:.2f}", each, f"{covered:.0%}"]
            )
    return rows


def _scores(
    given: StepInput,
    by_gauge: dict[str, dict[str, pd.DataFrame]],
    depths_mm: pd.DataFrame,
    part: slice,
    method: str,
) -> tuple[float, float, float]:
    """Of the 100-year, 1-day depth: the pinball loss, exceedance ratio and coverage."""
    rest, predicted = np.log(depths_mm), []
    for station_id, own in depths_mm.iterrows():
        years = own.dropna().index[part]
        rest.loc[station_id, years] = np.nan
        tables = {"stations": given.tables["stations"].loc[[station_id]]}
        for name, groups in by_gauge.items():
            table = groups.get(station_id, given.tables[name][:0])
            tables[name] = table[table["year"].isin(years)] if "year" in table else table
        fitted = METHODS[method].fit(replace(given, tables=tables))
        place = tables["stations"][["easting", "northing"]].assign(gauge_distance=0.0)
        found = Predictions.of(fitted, place, [DAY_MIN])
        error = np.hypot(found.mapping_errors, found.sampling_errors)
        predicted.append((found.log_depths[0, 0, CENTURY], error[0, 0, CENTURY]))
    log_depths, errors = np.transpose(predicted)
    excess = rest.to_numpy() - log_depths[:, None]
    excess = excess[np.isfinite(excess)]
    # The other years' own estimate has sampling error too, which is added to the interval's.
    own = Observed.of(rest.to_numpy()[:, :, None], seed=0).own_estimates(0)[1]
    years = rest.count(axis=1).to_numpy()
    own_variance = np.mean(np.nanvar(own[1:], axis=0) * years) / years
    covered = np.abs(log_depths - own[0]) <= NORMAL_95 * np.sqrt(errors**2 + own_variance)
    return 100 * np.mean(excess * (0.99 - (excess < 0))), 100 * np.mean(excess > 0), covered.mean()


def goerlitz(networks: Networks) -> Rows:
    """The site's 2-year depths beside the medians of the gauge's own sliding maxima."""
    series = networks.data / "goerlitz" / "series_5min.csv.gz"
    site = raingrid.site(series, lonlat=(14.95, 51.16), out=networks.scratch / "goerlitz")
    own = pd.read_csv(site.directory / "maxima.csv").groupby("duration_min")["sliding_mm"].median()
    labels = list(map(duration_label, own.index))
    ratios = site.point(durations=labels, return_periods=[2])["depth_mm"] / own.to_numpy()
    shown = [labels.index(label) for label in ("5min", "15min", "1h", "6h", "1d", "6d", "25d")]
    return [
        ["", *(labels[n] for n in shown), f"All {len(labels)} durations"],
        [
            "Fitted over observed median",
            *(f"{ratios[n]:.2f}" for n in shown),
            f"{ratios.min():.2f} to {ratios.max():.2f}",
        ],
    ]
