"""Fit the world prior, and write the maps that ship in raingrid/prior.

python scripts/fit_prior.py DATA

DATA holds the folders world, canada, texas and official. Each quantity is a Gaussian process in
climate and position (Rasmussen and Williams, 2006), and its error is fitted to the residuals of
regions that were left out. docs/explanation/prior.md describes the model.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from reference_gauges import positions_km, reference_gauges
from scipy import linalg, ndimage, optimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from raingrid.prior.estimates import ANNUAL_CYCLE
from raingrid.prior.land import CELLS_A_DEGREE, near_land
from raingrid.prior.maps import MAPS_PATH, NODES_A_DEGREE, SHAPE, WorldMaps, bilinear


@dataclass(frozen=True)
class Quantity:
    expression: str  # of the columns of the reference gauges
    predictors: tuple[str, ...] = ()  # other quantities, which a user's records can give
    resolution: float = 0.005
    # A straight line in climate is extrapolated only if gauges in many climates support it.
    has_climate_trend: bool = True


QUANTITIES = {
    "log_day": Quantity("median_1440", resolution=0.02),
    "hour_ratio": Quantity("median_60 - median_1440", ("log_day",)),
    "ratio_360": Quantity("median_360 - median_60", ("hour_ratio",)),
    **{
        f"ratio_{each}": Quantity(
            f"median_{each} - median_60", ("hour_ratio", "log_hour"), has_climate_trend=False
        )
        for each in (5, 15)
    },
    **{f"log_dispersion_{each}": Quantity(f"dispersion_{each}") for each in (60, 360, 1440)},
    **{f"shape_{each}": Quantity(f"shape_{each}", resolution=0.002) for each in (60, 360, 1440)},
    **{
        f"{name}_step_{each}": Quantity(f"{column}_{each} - {column}_60", (), resolution, False)
        for name, column, resolution in (
            ("log_dispersion", "dispersion", 0.005),
            ("shape", "shape", 0.002),
        )
        for each in (5, 15)
    },
}
CLIMATE = [
    "rain_temperature_c",
    "log_annual_rainfall",
    "warm_season",
    "range_c",
    "cos_latitude",
    "equatorial",
]

_WARMTH_PER_C = 0.12  # a month's rain counts by exp(0.12 T) towards the temperature of the rain
_EQUATORIAL_DEG = 15
_CELL_DEG = 1  # gauges are averaged in cells, so that dense networks do not outweigh the rest
_CLIMATE_LENGTH = 2.0  # in standard deviations of the climate
_REGIONAL_KM, _LOCAL_KM = 1500, 200
_TREND_VARIANCE = 0.05  # of a slope, with both sides standardised
_TUNING_CELLS = 450
_LEFT_OUT_BLOCKS_DEG = (2, 5, 15)
_NEAREST_CELLS = 5
_ERROR_RESOLUTION = 0.03
_OTHER_RESOLUTIONS = {
    "log_annual_rainfall": 0.03,
    "rain_cycle_cos": 0.1,
    "rain_cycle_sin": 0.1,
    "reference_km": 100,
}
_CHUNK = 4000


@dataclass(frozen=True)
class References:
    """The reference gauges with their climate, and the world maps of that climate."""

    gauges: pd.DataFrame
    climate: dict[str, np.ndarray]

    @classmethod
    def read(cls, data: Path) -> Self:
        climate = climate_maps(data / "world" / "era5_normals.nc")
        gauges = reference_gauges(data)
        at_gauges = bilinear(gauges["lon"].to_numpy(), gauges["lat"].to_numpy())
        columns = {name: at_gauges(layer) for name, layer in climate.items()}
        columns |= {name: gauges.eval(each.expression) for name, each in QUANTITIES.items()}
        return cls(gauges.assign(**columns, log_hour=gauges["median_60"]), climate)

    def without(self, left_out: pd.Series) -> Self:
        return type(self)(self.gauges[~left_out], self.climate)

    def nodes(self, wanted: np.ndarray) -> pd.DataFrame:
        rows, columns = np.nonzero(wanted)
        places = {"lon": columns / NODES_A_DEGREE, "lat": 90 - rows / NODES_A_DEGREE}
        return pd.DataFrame(places | {name: layer[wanted] for name, layer in self.climate.items()})


def climate_maps(path: Path) -> dict[str, np.ndarray]:
    """Downpours need warmth, so what counts is how warm it is when it rains."""
    with xr.open_dataset(path) as normals:
        temperature_c, rain_mm = normals["t2m"].to_numpy(), normals["tp"].to_numpy().clip(0) + 0.5
        latitudes = np.broadcast_to(normals["latitude"].to_numpy()[:, None], SHAPE)
    warmth = np.exp(_WARMTH_PER_C * temperature_c)
    warmth_of_rain = np.average(warmth, axis=0, weights=rain_mm)
    cycle = np.tensordot(ANNUAL_CYCLE / 6, np.log(rain_mm + 0.1 * rain_mm.mean(axis=0)), 1)
    return {
        "rain_temperature_c": np.log(warmth_of_rain) / _WARMTH_PER_C,
        "log_annual_rainfall": np.log(rain_mm.sum(axis=0)),
        "warm_season": np.log(warmth_of_rain / warmth.mean(axis=0)),
        "range_c": np.ptp(temperature_c, axis=0),
        # Tells tropical highlands, whose rain is convective, from cool coasts.
        "cos_latitude": np.cos(np.radians(latitudes)),
        # Near the equator there are no cyclones or fronts, so storms are short for the rainfall.
        "equatorial": np.exp(-((latitudes / _EQUATORIAL_DEG) ** 2)),
        "rain_cycle_cos": cycle[0],
        "rain_cycle_sin": cycle[1],
    }


class Process:
    """One quantity: linear in its predictors and climate, plus smooth terms in climate and space.

    A fourth term, of short range, stands for storms and pooled fits that neighbours share. It is
    treated as noise, and so is not mapped.
    """

    def __init__(self, references: References, name: str) -> None:
        self.quantity = QUANTITIES[name]
        self.predictors = list(self.quantity.predictors)
        self.climate_mean = references.gauges[CLIMATE].mean()
        self.climate_deviation = references.gauges[CLIMATE].std()
        gauges = references.gauges.dropna(subset=[name, *self.predictors])
        by_cell = gauges.groupby(blocks(gauges, _CELL_DEG))
        columns = ["lon", "lat", name, *self.predictors, *CLIMATE]
        self.cells = by_cell[columns].mean().assign(country=by_cell["country"].first())
        self.mean, self.deviation = self.cells[name].mean(), self.cells[name].std()
        values = ((self.cells[name] - self.mean) / self.deviation).to_numpy()

        trend = self._trend_terms(self.cells)
        linear = 1 + _TREND_VARIANCE * trend @ trend.T
        smooth, regional, distances_km = self._kernels(self.cells)
        noise = [np.exp(-distances_km / _LOCAL_KM), np.diag(1 / by_cell.size().to_numpy())]
        self.variances = _likeliest_variances(values, linear, [smooth, regional, *noise])
        covariance = linear + np.tensordot(self.variances, [smooth, regional, *noise], 1)
        precision = linalg.inv(covariance)
        self.weights = precision @ values
        self.coefficients = _TREND_VARIANCE * trend.T @ self.weights
        self.error_terms = self._fit_error(by_cell.sample(random_state=0), name, precision)

    @property
    def slopes(self) -> dict[str, float]:
        scaled = self.coefficients[: len(self.predictors)] * self.deviation
        return (scaled / self.cells[self.predictors].std()).round(4).to_dict()

    def level(self, places: pd.DataFrame) -> np.ndarray:
        """The quantity where its predictors are 0."""
        places = places.assign(**dict.fromkeys(self.predictors, 0.0))
        chunks = (places[start : start + _CHUNK] for start in range(0, len(places), _CHUNK))
        found = np.concatenate([self._signal(each) @ self.weights for each in chunks])
        return self.mean + self.deviation * found

    def error(self, places: pd.DataFrame) -> np.ndarray:
        return np.sqrt(self._remoteness(places, self.cells) @ self.error_terms)

    def _signal(self, places: pd.DataFrame) -> np.ndarray:
        """The covariance of the mapped terms between places and the cells."""
        smooth, regional, _ = self._kernels(places)
        trend = _TREND_VARIANCE * self._trend_terms(places) @ self._trend_terms(self.cells).T
        return 1 + trend + self.variances[0] * smooth + self.variances[1] * regional

    def _kernels(self, places: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Matérn 3/2 in climate, exponential in distance, and the distances."""
        apart = cdist(self._climate(places), self._climate(self.cells)) * 3**0.5 / _CLIMATE_LENGTH
        distances_km = cdist(_points_km(places), _points_km(self.cells))
        return (1 + apart) * np.exp(-apart), np.exp(-distances_km / _REGIONAL_KM), distances_km

    def _climate(self, places: pd.DataFrame) -> np.ndarray:
        return ((places[CLIMATE] - self.climate_mean) / self.climate_deviation).to_numpy()

    def _trend_terms(self, places: pd.DataFrame) -> np.ndarray:
        own = self.cells[self.predictors]
        terms = ((places[self.predictors] - own.mean()) / own.std()).to_numpy(float)
        if not self.quantity.has_climate_trend:
            return terms
        # Only the trend with annual rainfall is followed beyond the gauges' range, into deserts.
        bounded = [name for name in CLIMATE if name != "log_annual_rainfall"]
        lowest, highest = self.cells[bounded].min(), self.cells[bounded].max()
        places = places.assign(**places[bounded].clip(lowest, highest, axis=1))
        return np.hstack([terms, self._climate(places)])

    def _remoteness(self, places: pd.DataFrame, cells: pd.DataFrame) -> np.ndarray:
        """The terms of the error variance: a constant, distance, and difference of climate."""

        def to_nearest(coordinates: Callable[[pd.DataFrame], np.ndarray]) -> np.ndarray:
            tree = KDTree(coordinates(cells))
            return tree.query(coordinates(places), _NEAREST_CELLS)[0].mean(axis=1)

        far = -np.expm1(-to_nearest(_points_km) / _REGIONAL_KM)
        return np.column_stack([np.ones(len(places)), far, to_nearest(self._climate)])

    def _fit_error(self, gauges: pd.DataFrame, name: str, precision: np.ndarray) -> np.ndarray:
        """From one gauge a cell, predicted without its block, for several sizes, or its country."""
        signal, squares, terms = self._signal(gauges), [], []
        groupings = [blocks(self.cells, size_deg) for size_deg in _LEFT_OUT_BLOCKS_DEG]
        for grouping in [*groupings, self.cells["country"]]:
            # Blocks are left out ten sets at a time, which is quicker and much the same.
            folds = pd.factorize(grouping)[0] % (10 if grouping.name != "country" else len(gauges))
            for fold in np.unique(folds) if folds.any() else []:
                out = folds == fold
                change = linalg.solve(precision[np.ix_(out, out)], self.weights[out])
                found = signal[out] @ (self.weights - precision[:, out] @ change)
                squares.append((self.mean + self.deviation * found - gauges[name][out]) ** 2)
                terms.append(self._remoteness(gauges[out], self.cells[~out]))
        regional = self.variances[1] * self.deviation**2
        return _likeliest_error_terms(np.concatenate(squares), np.concatenate(terms), regional)


def blocks(places: pd.DataFrame, size_deg: float) -> pd.Series:
    """A number for each square of longitude and latitude."""
    return (places["lon"] // size_deg * 1000 + places["lat"] // size_deg).rename("block")


def _points_km(places: pd.DataFrame) -> np.ndarray:
    return positions_km(places["lon"], places["lat"])


def _likeliest_variances(
    values: np.ndarray, fixed: np.ndarray, kernels: list[np.ndarray]
) -> np.ndarray:
    """By marginal likelihood (Rasmussen and Williams, Equations 5.8 and 5.9), on a sample."""
    chosen = np.random.default_rng(0).permutation(len(values))[:_TUNING_CELLS]
    pairs = np.ix_(chosen, chosen)
    values, fixed, stack = values[chosen], fixed[pairs], np.array([each[pairs] for each in kernels])

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        factor = linalg.cho_factor(fixed + np.tensordot(np.exp(logs), stack, 1))
        precision = linalg.cho_solve(factor, np.eye(len(values)))
        weights = precision @ values
        gradient = np.exp(logs) * np.tensordot(stack, precision - np.outer(weights, weights)) / 2
        return np.log(np.diag(factor[0])).sum() + weights @ values / 2, gradient

    start = np.full(len(kernels), -2.0)
    found = optimize.minimize(cost, start, jac=True, bounds=[(-7, 2)] * len(start), tol=1e-4)
    return np.exp(found.x)


def _likeliest_error_terms(squares: np.ndarray, terms: np.ndarray, regional: float) -> np.ndarray:
    """Each term keeps at least a tenth of the mean variance, so that every error grows.

    Few gauges lie a continent away from the rest, so the residuals say little of such distances.
    That term keeps at least half the ``regional`` variance, which no likeness of climate explains.
    """

    def cost(shares: np.ndarray) -> float:
        variances = terms @ shares
        return np.mean(np.log(variances) + squares / squares.mean() / variances)

    least = np.array([0.1, max(0.1, regional / 2 / squares.mean()), 0.1])
    return squares.mean() * optimize.minimize(cost, least + 0.3, bounds=optimize.Bounds(least)).x


def fit_maps(references: References, wanted: np.ndarray) -> WorldMaps:
    """Maps at the ``wanted`` nodes, whose nearest fills the rest, each fitted when it is read."""
    nodes = references.nodes(wanted)
    nearest = tuple(
        ndimage.distance_transform_edt(~wanted, return_distances=False, return_indices=True)
    )
    process = cache(lambda name: Process(references, name))

    @cache
    def layer(name: str) -> np.ndarray:
        values = np.empty(SHAPE)
        if name in references.climate:
            values[wanted] = nodes[name]
        elif name == "reference_km":
            hourly = references.gauges.dropna(subset="hour_ratio")
            values[wanted] = KDTree(_points_km(hourly)).query(_points_km(nodes))[0]
        elif name.endswith("_error"):
            values[wanted] = np.log(process(name.removesuffix("_error")).error(nodes))
        else:
            values[wanted] = process(name).level(nodes)
        return values[nearest]

    slopes = {
        name: process(name).slopes if each.predictors else {} for name, each in QUANTITIES.items()
    }
    return WorldMaps(layer, slopes)


def nodes_around(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The nodes that are read to interpolate at these positions."""
    wanted = np.zeros(SHAPE, bool)
    rows = np.floor((90 - np.asarray(lat)) * NODES_A_DEGREE).astype(int)
    columns = np.floor(np.asarray(lon) * NODES_A_DEGREE).astype(int)
    for down, across in np.ndindex(2, 2):
        wanted[(rows + down).clip(0, SHAPE[0] - 1), (columns + across) % SHAPE[1]] = True
    return wanted


def main(data: Path) -> None:
    step_deg = 2 / CELLS_A_DEGREE
    lat, lon = np.mgrid[-90 + step_deg / 2 : 90 : step_deg, step_deg / 2 : 360 : step_deg]
    land = near_land(lon, lat)
    maps = fit_maps(References.read(data), nodes_around(lon[land], lat[land]))
    resolutions = {name: each.resolution for name, each in QUANTITIES.items()}
    resolutions |= {f"{name}_error": _ERROR_RESOLUTION for name in QUANTITIES}
    maps.save(MAPS_PATH, resolutions | _OTHER_RESOLUTIONS)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
