"""CF NetCDF station series as a long table (CF Conventions, Chapter 9 and Appendix H.2)."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import pyarrow as pa
import xarray as xr

from raingrid.errors import InputError
from raingrid.readers import limits
from raingrid.readers.tables.cells import Table, as_toml
from raingrid.readers.tables.headings import LENGTHS_MM, RATES_MM_PER_MIN, rank, unit_named
from raingrid.readers.tables.sources import LayoutError, Source
from raingrid.readers.tables.spellings import clock_seconds

_LIBRARY = threading.RLock()  # the netCDF library is not safe in threads
_STANDARD_NAMES = {
    "rain_mm": r"(lwe_)?(thickness_of_)?(precipitation|rainfall)_(amount|flux|rate)",
    "station_id": "platform_id",
    "name": "platform_name",
    "time": "time",
    "lon": "longitude",
    "lat": "latitude",
    "easting": "projection_x_coordinate",
    "northing": "projection_y_coordinate",
    "elevation_m": "surface_altitude|altitude|height_above_mean_sea_level",
}
_PERIODS_S = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_RATE = re.compile(r"(.+?)[ ./]+(?:per )?(s|sec|second|min|h|hr|hour|d|day)(?:-1)?")
_TIME_UNITS = re.compile(
    r"\s*(\w+ since -?\d+-\d+-\d+)(?:[ T]+(\d+(?::\d+(?::[\d.]+)?)?))?"
    r"\s*(z|utc|gmt)?\s*([-+]?\d[\d:]*)?\s*",
    re.I,
)
# The first that fits a word of flag_meanings counts.
_MEANINGS = {
    "": r"^(no|not)_(error|flag|problem|qc|check|eval)|^un(checked|known)",
    "suspect": r"bad|suspect|fail|invalid|reject|erro|doubt|question|wrong|outside|out_of"
    r"|nonfunc|missing",
    "accumulated": r"accumul",
    "estimated": r"estimat|interpol|infill|filled",
}


class Steps(NamedTuple):
    start: xr.Variable
    span_s: xr.Variable | None  # only if there are bounds
    zone: str | None  # that of the time units, if they state one


class RainUnit(NamedTuple):
    name: str
    factor: float  # from the variable's own unit


def read_netcdf(source: Source) -> Iterator[Table]:
    """A row for each value, in pieces. A row's "line" is its place among them."""
    with _reading(source):
        file = netCDF4.Dataset(source.name, memory=source.content)
    try:
        with _reading(source):
            # Undecoded, since valid ranges and fill values are those of the stored numbers.
            store = xr.backends.NetCDF4DataStore(file)
            dataset = xr.open_dataset(
                store, mask_and_scale=False, decode_times=False, decode_timedelta=False, cache=False
            )
            pieces = _pieces(dataset, source)
        while True:
            with _reading(source):
                table = next(pieces, None)
            if table is None:
                return
            yield table
    finally:
        with _LIBRARY:
            file.close()


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    with _LIBRARY:
        try:
            yield
        except InputError:
            raise
        except (OSError, RuntimeError, OverflowError, ValueError, TypeError, IndexError) as error:
            raise source.error(f"the NetCDF file cannot be read: {error}") from None


def _pieces(dataset: xr.Dataset, source: Source) -> Iterator[Table]:
    found = {name: _variable(dataset, name, source) for name in _STANDARD_NAMES}
    rain, time = found.pop("rain_mm"), found.pop("time")
    if rain is None or time is None:
        lacking = "rain_mm" if rain is None else "time"
        advice = source.advice(f"columns.{lacking}", "give it a CF standard_name")
        known = ", ".join(map(str, dataset.variables))
        raise LayoutError(f"no variable for {lacking} among {known}; {advice}", source.path)
    if sum(size > 1 for size in rain.shape) > 2 or not rain.ndim:
        cause = f"this is a grid, and not series at stations; {source.redirection('gridded')}"
        raise LayoutError(cause, source.path)
    if max(rain.size, time.size) > limits.ROWS:
        raise source.error(f"{rain.size:,} values are over the limit of {limits.ROWS:,}; split it")
    steps = _steps(dataset, time, source)
    unit = _rain_unit(rain, source)
    described = {
        f"{name.removesuffix('_m')} ({variable.attrs.get('units', '')})": (_cells(variable), places)
        for name, variable in found.items()
        if variable is not None and (places := _stations(dataset, variable, rain)) is not None
    }
    along = rain.dims[0]
    per_slice = max(rain.size // max(rain.shape[0], 1), 1)
    length = max(limits.PIECE_CELLS // per_slice, 1)
    for first in range(0, rain.shape[0], length):
        part = {along: slice(first, first + length)}
        piece = rain.isel(part)

        def flat(variable: xr.Variable, part: Any = part, piece: xr.Variable = piece) -> np.ndarray:
            return variable.isel(part, missing_dims="ignore").set_dims(piece.sizes).values.ravel()

        starts = flat(steps.start)
        spans_s = None if steps.span_s is None else flat(steps.span_s)
        columns = {
            "time": pa.array(starts, pa.timestamp("s", steps.zone)),
            f"rain ({unit.name})": pa.array((_unpacked(piece).ravel() * unit.factor).round(9)),
            **{
                heading: pa.DictionaryArray.from_arrays(flat(places).astype(np.int32), cells)
                for heading, (cells, places) in described.items()
            },
        }
        if flags := _flag_variables(dataset, rain):
            columns["status"] = _statuses([(each, flat(each)) for each in flags])
        lines = first * per_slice + np.arange(1, piece.size + 1)
        table = Table(source, list(columns), list(columns.values()), lines)
        table.spans_min = None if spans_s is None else np.nan_to_num(spans_s / 60).round()
        yield table.where(~np.isnat(starts))  # the rest is padding


def _variable(dataset: xr.Dataset, name: str, source: Source) -> xr.Variable | None:
    variables = dataset.variables
    if (mapped := source.options.columns.get(name)) in variables:
        return variables[mapped]
    named = {key: place for key in variables if (place := rank(str(key), name)) is not None}
    matches = (
        [
            k
            for k, v in variables.items()
            if name == "station_id" and v.attrs.get("cf_role") == "timeseries_id"
        ]
        or [
            k
            for k, v in variables.items()
            if re.fullmatch(_STANDARD_NAMES[name], v.attrs.get("standard_name", ""))
        ]
        or [key for key, place in named.items() if place == min(named.values())]
    )
    if name == "rain_mm" and len(matches) > 1:
        settings = {"columns.rain_mm": [as_toml(str(each)) for each in matches]}
        doubt = f"{matches[0]} and {matches[1]} could each be the rain"
        raise source.ambiguity(doubt, settings, "keep one")
    return variables[matches[0]] if matches else None


def _stations(dataset: xr.Dataset, variable: xr.Variable, rain: xr.Variable) -> xr.Variable | None:
    """For the values of rain, the places of their stations in a variable that describes them."""
    places = np.arange(variable.size, dtype=np.int32)
    if set(variable.dims) <= set(rain.dims):
        return xr.Variable(variable.dims, places.reshape(variable.shape))
    for link in dataset.variables.values():
        if link.dims == variable.dims and (link.attrs.get("sample_dimension"),) == rain.dims:
            return xr.Variable(rain.dims, np.repeat(places, link.values.astype(int)))
        if link.dims == rain.dims and (link.attrs.get("instance_dimension"),) == variable.dims:
            return link
    return xr.Variable((), 0) if variable.size == 1 else None


def _cells(variable: xr.Variable) -> pa.Array:
    if variable.dtype.kind not in "SUO":
        numbers = _unpacked(variable).ravel()
        is_whole = not (numbers % 1).any()  # as ids are
        return pa.array(numbers.astype(int) if is_whole else numbers)
    words = (
        v.decode(errors="replace") if isinstance(v, bytes) else str(v)
        for v in variable.values.ravel()
    )
    return pa.array([word.strip() for word in words], pa.string())


def _unpacked(variable: xr.Variable) -> np.ndarray:
    """Unpacked, with NaN for fill values and outside the valid range (Sections 2.5.1, 8.1)."""
    stored, attributes = variable.values, variable.attrs
    default = netCDF4.default_fillvals.get(stored.dtype.str[1:]) if stored.itemsize > 1 else np.nan
    fills: list[Any] = [
        attributes.get("_FillValue", default),
        *np.ravel(attributes.get("missing_value", [])),
    ]
    with np.errstate(invalid="ignore", over="ignore"):
        missing = np.isin(stored, [each for each in fills if not isinstance(each, str)])
    if str(attributes.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
        stored = stored.view(stored.dtype.str.replace("i", "u"))
    scale, offset = (
        _decimal(attributes.get(*each)) for each in (("scale_factor", 1), ("add_offset", 0))
    )
    unpacked = stored.astype(float) * scale + offset
    lowest, highest = attributes.get(
        "valid_range", (attributes.get("valid_min"), attributes.get("valid_max"))
    )
    for limit, is_beyond in ((lowest, np.less), (highest, np.greater)):
        if limit is not None:
            # A range is of the stored numbers, unless its type shows it to be of the unpacked.
            is_unpacked = stored.dtype.kind != "f" and np.asarray(limit).dtype.kind == "f"
            missing |= is_beyond(unpacked if is_unpacked else stored, float(limit))
    return np.where(missing, np.nan, unpacked)


def _steps(dataset: xr.Dataset, time: xr.Variable, source: Source) -> Steps:
    """When each step starts, and how long it is. Bounds may come in either order (Section 7.1)."""
    units = _TIME_UNITS.fullmatch(str(time.attrs.get("units")))
    if not units:
        raise source.error("times need units such as 'days since 1900-01-01'")
    origin, clock, named, offset = units.groups()
    signed = offset if not offset or offset[0] in "+-" else f"+{offset}"
    ahead_s = clock_seconds(f"0 {signed or ''}")[1]
    zone = f"{'-' if ahead_s < 0 else '+'}{abs(ahead_s) // 3600:02}:{abs(ahead_s) // 60 % 60:02}"
    attributes = {
        "units": f"{origin} {clock or '00:00'}",
        "calendar": time.attrs.get("calendar", "standard"),
    }

    def decoded(variable: xr.Variable) -> np.ndarray:
        numbers = _unpacked(variable)
        known, times = ~np.isnan(numbers), np.full(numbers.shape, "NaT", "M8[s]")
        if known.any():
            exact = xr.decode_cf(xr.Dataset({"t": ("n", numbers[known], attributes)}))["t"].values
            if exact.dtype.kind != "M":
                raise source.error("times must be in the usual calendar, and after 1700")
            # Times kept as fractions of a day miss the whole second.
            times[known] = (exact + np.timedelta64(500, "ms")).astype("M8[s]")
        return times - np.timedelta64(ahead_s, "s")

    bounds = dataset.variables.get(time.attrs.get("bounds"))
    stated = zone if named or offset else None
    if bounds is None:
        return Steps(xr.Variable(time.dims, decoded(time)), None, stated)
    edges = decoded(bounds.transpose(*time.dims, ...))
    start, span = edges.min(axis=-1), edges.max(axis=-1) - edges.min(axis=-1)
    return Steps(
        xr.Variable(time.dims, start), xr.Variable(time.dims, span / np.timedelta64(1, "s")), stated
    )


def _rain_unit(rain: xr.Variable, source: Source) -> RainUnit:
    """Millimetres, or millimetres an hour, unless the variable has no unit but the setting's."""
    setting = source.setting("units")
    written = re.sub(r"\*\*|\^", "", str(rain.attrs.get("units", ""))).strip()
    rate = _RATE.fullmatch(written)
    unit = unit_named(rate[1] if rate else written)
    if unit in LENGTHS_MM:
        per_hour = 3600 / _PERIODS_S[rate[2][0]] if rate else 1
        return RainUnit("mm/h" if rate else "mm", LENGTHS_MM[unit] * per_hour)
    if setting in RATES_MM_PER_MIN:
        return RainUnit("mm/h", RATES_MM_PER_MIN[setting] * 60)
    if setting:
        return RainUnit("mm", LENGTHS_MM[setting])
    cause = f"the rain's units, {written!r}, are not a depth or a rate"
    raise source.ambiguity(cause, {"units": ('"mm"', '"mm/h"')}, "give it units of mm")


def _flag_variables(dataset: xr.Dataset, rain: xr.Variable) -> list[xr.Variable]:
    """Those that the rain names as its own (Section 3.4), or whose standard name says so."""
    names = str(rain.attrs.get("ancillary_variables", "")).split()
    modified = f"{rain.attrs.get('standard_name')} status_flag"
    return [
        variable
        for name, variable in dataset.variables.items()
        if (name in names or variable.attrs.get("standard_name") == modified)
        and "flag_meanings" in variable.attrs
        and set(variable.dims) <= set(rain.dims)
    ]


def _statuses(flags: Sequence[tuple[xr.Variable, np.ndarray]]) -> pa.Array:
    """Statuses, from flag variables and their values (Section 3.5). The worst counts."""
    words = ["", "estimated", "accumulated", "suspect"]
    worst = np.zeros(len(flags[0][1]), np.int8)
    for variable, stored in flags:
        meanings = str(variable.attrs["flag_meanings"]).lower().split()
        masks, wanted = (
            _listed(variable.attrs.get(name)) for name in ("flag_masks", "flag_values")
        )
        stored = np.nan_to_num(stored.astype(float)).astype(np.int64)
        for place, meaning in enumerate(meanings):
            word = next(
                (word for word, signs in _MEANINGS.items() if re.search(signs, meaning)), ""
            )
            bits = stored & masks[place] if masks else stored
            is_set = bits == wanted[place] if wanted else bits != 0
            worst[is_set] = np.maximum(worst[is_set], words.index(word))
    return pa.DictionaryArray.from_arrays(worst, pa.array(words))


def _listed(attribute: Any) -> list[int]:
    """Some writers give a list of numbers as text."""
    return [
        int(number)
        for number in re.findall(r"(-?\d+)(?:\.\d*)?", str(np.ravel(attribute).tolist()))
    ]


def _decimal(number: Any) -> float:
    """By way of text, float32's 0.1 becomes float64's."""
    return float(str(np.ravel(number)[0]))
