"""Kriging in a moving neighbourhood, by either engine."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from raingrid.errors import InputError
from raingrid.spatial.coincident import spot_means, spots
from raingrid.spatial.variogram import System, Variogram

# Replaces a noise of zero, so that a variogram that is zero throughout gives the plain mean.
_LEAST_NOISE = 1e-100
_PYKRIGE_BATCH = 50_000
# Up to this many points are kriged in NumPy, which spares one gauge the wait for numba.
_MOST_UNCOMPILED = 5

_FOLDS = 10


@dataclass(frozen=True, eq=False)
class Field:
    """Values at gauges, and what is known of how they vary.

    ``error_variance`` is each value's own, over and above the nugget. With ``zero_mean`` the
    kriging is simple, not ordinary: estimates fade to 0 away from the gauges.
    """

    points_m: np.ndarray
    values: np.ndarray
    variogram: Variogram
    error_variance: np.ndarray | None = None
    zero_mean: bool = False

    @cached_property
    def system(self) -> System:
        """With the gauges on each spot merged, in an order that their places decide."""
        count, model = len(self.values), self.variogram
        if count == 0:
            raise InputError("kriging needs at least 1 gauge, and there is none")
        errors = np.zeros(count) if self.error_variance is None else self.error_variance
        points_m = _finite(self.points_m, (count, 2), "gauge coordinates")
        errors = _finite(errors, (count,), "error variances")
        if errors.min() < 0:
            raise ValueError("error variances must not be negative")
        spot, weights = spots(points_m), 1 / np.maximum(model.nugget + errors, _LEAST_NOISE)
        errors = np.bincount(spot, errors * (weights / np.bincount(spot, weights)[spot]) ** 2)
        return System(
            spot_means(spot, points_m),
            spot_means(spot, _finite(self.values, (count,), "gauge values"), weights),
            np.maximum(model.nugget + errors, _LEAST_NOISE),
            self.zero_mean,
            model.model == "spherical",
            float(model.nugget),
            float(model.partial_sill),
            float(model.range_m),
        )


def krige(
    fields: Sequence[Field],
    targets_m: np.ndarray,
    *,
    neighbours: int = 32,
    engine: str = "native",
    variance: bool = False,
    smooth_nugget: bool = False,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Estimates, shape (fields, targets), and their variances if asked for.

    Variances include the nugget. ``smooth_nugget`` treats a target on a gauge like one beside it.

    >>> model = Variogram("exponential", nugget=0, partial_sill=1, range_m=5000)
    >>> field = Field(np.array([[0, 0], [2000, 0]]), np.array([10, 20]), model)
    >>> krige([field], np.array([[0, 0], [1000, 500]]))[0].round(6)
    array([[10., 15.]])
    """
    if engine not in ("native", "pykrige") or neighbours < 1:
        raise ValueError(f"cannot krige with engine {engine!r} and {neighbours} neighbours")
    targets_m = _finite(targets_m, (len(targets_m), 2), "target coordinates")
    systems = [field.system for field in fields]
    estimates = np.empty((len(fields), len(targets_m)))
    variances = np.empty((len(fields), len(targets_m) if variance else 0))
    if engine == "pykrige" or all(_is_small(system, neighbours) for system in systems):
        whole = _by_pykrige if engine == "pykrige" else _by_numpy
        for index, system in enumerate(systems):
            found = whole(system, targets_m, neighbours, smooth_nugget)
            estimates[index], variances[index] = found[0], found[1, : variances.shape[1]]
    else:
        from raingrid.spatial.dual_kriging import solve
        from raingrid.spatial.neighbourhoods import neighbourhoods

        for group in _on_same_points(systems):
            for sets in neighbourhoods(systems[group[0]].points_m, targets_m, neighbours):
                for index in group:
                    rows = estimates[index], variances[index]
                    solve(systems[index], sets, targets_m, smooth_nugget, *rows)
    return estimates, variances if variance else None


def _on_same_points(systems: Sequence[System]) -> list[list[int]]:
    groups = defaultdict(list)
    for index, system in enumerate(systems):
        groups[system.points_m.tobytes()].append(index)
    return list(groups.values())


def _plain(array: np.ndarray) -> np.ndarray:
    """In the one layout that the engine is compiled for."""
    return np.require(np.asarray(array), float, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED"])


def _finite(array: np.ndarray, shape: tuple[int, ...], what: str) -> np.ndarray:
    array = _plain(array)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{what} must be finite and have shape {shape}")
    return array


def _is_small(system: System, neighbours: int) -> bool:
    return len(system.values) <= min(_MOST_UNCOMPILED, neighbours)


def _by_numpy(
    system: System, targets_m: np.ndarray, neighbours: int, smooth_nugget: bool
) -> np.ndarray:
    """Estimates and variances, shape (2, targets), from all of a few gauges."""
    form = "spherical" if system.spherical else "exponential"
    model = Variogram(form, system.nugget, system.partial_sill, system.range_m)
    between = model.covariance(cdist(system.points_m, system.points_m)) + np.diag(system.noise)
    inverse, apart_m = np.linalg.inv(between), cdist(system.points_m, targets_m)
    covariances = model.covariance(apart_m) + (not smooth_nugget) * system.nugget * (apart_m == 0)
    # Sums gauge by gauge, since a matrix product's rounding may depend on the number of targets.
    weights = np.zeros_like(covariances)
    for row, covariance in zip(inverse, covariances, strict=True):
        weights += np.multiply.outer(row, covariance)
    variances = system.nugget + system.partial_sill - sum(weights * covariances)
    origin = 0.0
    if not system.zero_mean:
        shortfall, origin = 1 - sum(weights), system.values[0]
        weights = weights + np.multiply.outer(inverse.sum(axis=0) / inverse.sum(), shortfall)
        variances = variances + shortfall**2 / inverse.sum()
    estimates = origin + sum(weights * (system.values - origin)[:, None])
    return np.array([estimates, np.maximum(variances, 0)])


def _by_pykrige(
    system: System, targets_m: np.ndarray, neighbours: int, smooth_nugget: bool
) -> np.ndarray:
    """Estimates and variances, shape (2, targets)."""
    from pykrige.ok import OrdinaryKriging

    _refuse_beyond_pykrige(system, neighbours)
    sill = system.nugget + system.partial_sill
    share = system.partial_sill / sill if sill else 0.0
    # PyKrige's exponential range is three times gstat's.
    range_m = system.range_m * (1 if system.spherical else 3)
    kriging = OrdinaryKriging(
        *system.points_m.T,
        system.values,
        "spherical" if system.spherical else "exponential",
        {"psill": share, "range": range_m, "nugget": 1 - share},
        exact_values=not smooth_nugget,
    )
    window = neighbours if neighbours < len(system.values) else None
    found = np.empty((2, len(targets_m)))
    for start in range(0, len(targets_m), _PYKRIGE_BATCH):
        part = slice(start, start + _PYKRIGE_BATCH)
        found[:, part] = kriging.execute(
            "points", *targets_m[part].T, backend="C", n_closest_points=window
        )
    found[1] = np.maximum(found[1], 0) * sill
    return found


def _refuse_beyond_pykrige(system: System, neighbours: int) -> None:
    for needed, what in (
        (system.zero_mean, "a known mean"),
        (system.noise.max() > max(system.nugget, _LEAST_NOISE), "an error variance for each gauge"),
        (min(len(system.values), neighbours) < 2, "a single gauge"),
    ):
        if needed:
            raise InputError(f'PyKrige cannot krige with {what}; set kriging.engine = "native"')


def kriged(fields: Sequence[Field], points_m: np.ndarray, neighbours: int) -> np.ndarray:
    """Estimates and variances, shape (2, fields, points), with no spike at a gauge."""
    found = krige(fields, points_m, neighbours=neighbours, variance=True, smooth_nugget=True)
    return np.array(found)


def kriged_left_out(fields: Sequence[Field], points_m: np.ndarray, neighbours: int) -> np.ndarray:
    """Leaves out scattered spots in turn, which is much like one at a time and far quicker."""
    spots_m, spot = np.unique(points_m, axis=0, return_inverse=True)
    tree, found = KDTree(spots_m), np.empty((2, len(fields), len(points_m)))
    field_folds = [tree.query(field.points_m)[1] % _FOLDS for field in fields]
    for fold in range(min(_FOLDS, len(spots_m))):
        fewer = [_only(field, own != fold) for field, own in zip(fields, field_folds, strict=True)]
        chosen = spot % _FOLDS == fold
        found[:, :, chosen] = kriged(fewer, points_m[chosen], neighbours)
    return found


def _only(field: Field, kept: np.ndarray) -> Field:
    if not kept.any():  # every gauge stands on the one spot
        return field
    errors = None if field.error_variance is None else field.error_variance[kept]
    points_m, values = field.points_m[kept], field.values[kept]
    return replace(field, points_m=points_m, values=values, error_variance=errors)
