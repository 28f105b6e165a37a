"""Design storms as the input of a drainage model: SWMM, HEC-HMS or InfoWorks ICM."""

import csv
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path
from textwrap import wrap

import numpy as np
import pandas as pd

from raingrid.errors import InputError, writing
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label
from raingrid.hydrology.frequency import asked_as_interval
from raingrid.writers.spreadsheet import write_csv

START = datetime(2000, 1, 1)  # for programs that need a date

# A SWMM file cannot say its units: the program takes them from the model's units of flow.
_SWMM_UNITS = {
    "mm": "in mm. SWMM reads them as inches unless FLOW_UNITS is\n;; CMS, LPS or MLD",
    "in": "in inches. SWMM reads them as mm unless FLOW_UNITS is\n;; CFS, GPM or MGD",
}
_LONGEST_SWMM_NAME = 100
# The regular intervals of HEC-DSS from a minute to a day.
_DSS_INTERVALS = {
    **{minutes: f"{minutes}Minute" for minutes in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)},
    **{hours * HOUR_MIN: f"{hours}Hour" for hours in (1, 2, 3, 4, 6, 8, 12)},
    DAY_MIN: "1Day",
}
_LONGEST_DSS_PART = 64  # of a pathname
_LONGEST_INFOWORKS_TITLE = 79
_INFOWORKS_TIME = "%d/%m/%Y %H:%M"


@dataclass(frozen=True)
class StormSeries:
    """One storm as a named series of rain."""

    storm: str  # such as 2h_30y
    name: str  # with the site, profile and climate too
    description: str  # on one line
    step_min: float
    depths: np.ndarray
    units: str  # mm or in

    def whole_step(self, program: str, unit: str) -> int:
        """The step in ``seconds`` or ``minutes``, for a program that takes no fraction of them."""
        step = self.step_min * {"seconds": 60, "minutes": 1}[unit]
        if abs(step - round(step)) > 1e-3:
            raise InputError(f"{program} needs a step of whole {unit}, not {step:g}")
        return round(step)


def storm_units(storms: pd.DataFrame) -> str:
    if "depth_in" in storms and "depth_mm" in storms:
        raise InputError("these storms are partly in mm and partly in inches")
    return "in" if "depth_in" in storms else "mm"


def each_storm(storms: pd.DataFrame) -> list[pd.DataFrame]:
    """The steps of each. If several results were joined, their storms may share a name."""
    repeat = (storms["start_min"] == 0).groupby(storms["storm"].to_numpy()).cumsum()
    return [steps for _, steps in storms.groupby(["storm", repeat.to_numpy()], sort=False)]


def storm_series(storms: pd.DataFrame) -> list[StormSeries]:
    units = storm_units(storms)
    found = []
    for steps in each_storm(storms):
        first = steps.iloc[0].dropna()
        found.append(
            StormSeries(
                storm=first["storm"],
                name=first.get("series", first["storm"]),
                description=_description(first, units),
                step_min=first["end_min"] - first["start_min"],
                depths=steps[f"depth_{units}"].to_numpy(),
                units=units,
            )
        )
    return found


def plain_names(titles: Sequence[str], longest: int) -> list[str]:
    """Names that any program and file system takes, and that differ even in capitals.

    >>> plain_names(["Abhainn Mhór; east", "a b", "A_B"], 30)
    ['1_Abhainn_Mhor_east', '2_a_b', '3_A_B']
    """
    plain = [re.sub(r"[^A-Za-z0-9._-]+", "_", without_accents(title)) for title in titles]
    names = [name[-longest:] for name in plain]
    if len({name.lower() for name in names}) == len(names):
        return names
    room = longest - len(f"{len(names)}_")
    return [f"{number}_{name[-room:]}" for number, name in enumerate(names, start=1)]


def without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _description(first: pd.Series, units: str) -> str:
    """A table from which columns were dropped still gives what it can."""
    details = []
    if "catchment_id" in first:
        details.append(f"catchment {first['catchment_id']}")
        if {"arf", "arf_formula"} <= set(first.index):
            details.append(f"areal reduction {first['arf']:.3f} ({first['arf_formula']})")
    elif "lon" in first:
        details.append(f"longitude {first['lon']:g}, latitude {first['lat']:g}")
    elif "easting" in first:
        details.append(f"easting {first['easting']:.0f}, northing {first['northing']:.0f}")
    if "return_period" in first:
        years, interval = first["return_period"], first.get("recurrence_interval", 0)
        if asked_as_interval(years, interval) and interval:
            details.append(f"recurrence interval {interval:g} years")
        else:
            details.append(f"return period {years:g} years")
    wordings = {
        "duration": "duration {}",
        f"total_{units}": f"depth {{:.2f}} {units}",
        "profile": "profile {}",
        "climate": "climate: {}",
        "flags": "flags: {}",
    }
    details += [text.format(first[name]) for name, text in wordings.items() if first.get(name)]
    return " ".join(", ".join(details).split())


def write_swmm(storms: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write a SWMM rain gauge and time series for each storm.

    Parameters
    ----------
    storms
        A result of `Atlas.storm`, or several joined. Its units must be the model's.
    path
        The file, whose sections are to be pasted into the model.

    Examples
    --------
    >>> storms = raingrid.open("demo/build").storm((500000, 5000000), return_periods=30)
    >>> raingrid.write_swmm(storms, "rain.inp")
    """
    path = Path(path)
    if path.is_file() and b"[OPTIONS]" in path.read_bytes().upper():
        raise InputError("this SWMM model would be overwritten; name a new file for the rain", path)
    all_series = storm_series(storms)
    gauge_names = plain_names([series.storm for series in all_series], _LONGEST_SWMM_NAME)
    names = plain_names([series.name for series in all_series], _LONGEST_SWMM_NAME)
    gauges = ["[RAINGAGES]", ";;Name Format Interval SCF Source"]
    values = ["[TIMESERIES]", ";;Name Time Value"]
    for series, gauge, name in zip(all_series, gauge_names, names, strict=True):
        step_s = series.whole_step("SWMM", "seconds")
        gauges.append(f"{gauge} VOLUME {_clock(step_s)} 1.0 TIMESERIES {name}")
        values += _comment(series.description)
        # A value is the rain of the interval that starts at its time.
        values += [
            f"{name} {_clock(number * step_s)} {depth:.8g}"
            for number, depth in enumerate([*series.depths, 0])
        ]
    heading = (
        f";; Design storms from raingrid, {_SWMM_UNITS[storm_units(storms)]}. "
        "Times count from the start of the simulation."
    )
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join([heading, "", *gauges, "", *values, ""]), encoding="utf-8")


def _comment(text: str) -> list[str]:
    """In ASCII where a name allows, for any code page, and in lines that SWMM can hold."""
    text = without_accents(text).replace("°C", "deg C")
    return [f";{line}" for line in wrap(text, 200)]


def _clock(seconds: int) -> str:
    minutes, seconds = divmod(seconds, 60)
    return f"{minutes // 60}:{minutes % 60:02d}" + (f":{seconds:02d}" if seconds else "")


def write_hms(storms: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write a HEC-HMS precipitation gauge for each storm.

    Parameters
    ----------
    storms
        A result of `Atlas.storm`, or several joined.
    path
        A ``.dss`` file, which keeps any other records that it has, or a ``.csv`` file, whose
        depths are to be pasted into a gauge's table.

    Examples
    --------
    >>> storms = raingrid.open("demo/build").storm((500000, 5000000), return_periods=30)
    >>> raingrid.write_hms(storms, "rain.csv")
    """
    path = Path(path)
    write = {".dss": _write_dss, ".csv": _write_hms_table}.get(path.suffix.lower())
    if write is None:
        raise InputError("a file for HEC-HMS must end in .dss or .csv", path)
    all_series = storm_series(storms)
    for series in all_series:
        if series.step_min not in _DSS_INTERVALS:
            steps = ", ".join(map(duration_label, _DSS_INTERVALS))
            raise InputError(f"HEC-HMS has no step of {duration_label(series.step_min)}: {steps}")
    names = plain_names([series.name for series in all_series], _LONGEST_DSS_PART)
    path.parent.mkdir(parents=True, exist_ok=True)
    write(dict(zip(names, all_series, strict=True)), path)


def _end_times(series: StormSeries, steps: int) -> list[datetime]:
    """A value is the rain of the interval that ends at its time."""
    return [START + timedelta(minutes=series.step_min * (number + 1)) for number in range(steps)]


def _write_hms_table(gauges: Mapping[str, StormSeries], path: Path) -> None:
    tables = [
        pd.DataFrame(
            {
                "series": name,
                "time": pd.to_datetime(_end_times(series, len(series.depths))),
                f"depth_{series.units}": series.depths.round(7),
            }
        )
        for name, series in gauges.items()
    ]
    write_csv(pd.concat(tables, ignore_index=True), path)


def _write_dss(gauges: Mapping[str, StormSeries], path: Path) -> None:
    from hecdss import HecDss, RegularTimeSeries

    try:
        HecDss.set_global_debug_level(0)  # it would write its log among the printed result
    except OSError as error:
        cause = "the HEC-DSS library runs only on Windows and Linux for x86; name a .csv file"
        raise InputError(cause, path) from error
    try:
        dss = HecDss(str(path))
    except Exception as error:  # it raises nothing more exact
        cause = "this cannot be opened as a HEC-DSS file of version 7; name a new one"
        raise InputError(cause, path) from error
    with dss:
        for name, series in gauges.items():
            # A run goes on after the rain, and needs values to its end.
            dry_steps = max(len(series.depths), round(DAY_MIN / series.step_min))
            depths = np.append(series.depths, np.zeros(dry_steps))
            interval = _DSS_INTERVALS[round(series.step_min)]
            record = RegularTimeSeries.create(
                depths,
                times=_end_times(series, len(depths)),
                units=series.units.upper(),
                data_type="PER-CUM",
                path=f"//{name}/PRECIP-INC//{interval}/RAINGRID/",
            )
            if dss.put(record):
                raise OSError(f"could not write {path}; is the disk full?")


def write_infoworks(storms: pd.DataFrame, path: str | PathLike[str]) -> list[Path]:
    """Write an InfoWorks ICM rainfall event for each storm.

    Parameters
    ----------
    storms
        A result of `Atlas.storm`, or several joined.
    path
        The CSV file. An event is one storm, so several go beside it, each with its name added.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Examples
    --------
    >>> atlas = raingrid.open("demo/build")
    >>> storms = atlas.storm((500000, 5000000), durations=["1h", "2h"], return_periods=30)
    >>> [path.name for path in raingrid.write_infoworks(storms, "rain.csv")]
    ['rain_1h_30y.csv', 'rain_2h_30y.csv']
    """
    path = Path(path)
    if path.is_dir():
        path /= "rain.csv"
    all_series = storm_series(storms)
    titles = plain_names([series.name for series in all_series], _LONGEST_INFOWORKS_TITLE)
    events = [
        _infoworks_event(series, title) for series, title in zip(all_series, titles, strict=True)
    ]
    paths = [path]
    if len(events) > 1:
        names = plain_names([series.storm for series in all_series], _LONGEST_INFOWORKS_TITLE)
        paths = [path.with_stem(f"{path.stem}_{name}") for name in names]
    path.parent.mkdir(parents=True, exist_ok=True)
    for target, rows in zip(paths, events, strict=True):
        with writing(target), target.open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream).writerows(rows)
    return paths


def _infoworks_event(series: StormSeries, title: str) -> list[Sequence[object]]:
    """The rows of an event, as in the program's help under "Events - CSV File Formats"."""
    step_min = series.whole_step("InfoWorks", "minutes")
    # A value is the intensity from its time to the next.
    intensities = [*series.depths * HOUR_MIN / step_min, 0]
    return [
        ["!Version=2", "type=RED", "charset=UTF8"],
        ["FILECONT", "TITLE"],
        [0, title.lstrip("-")],  # a spreadsheet would run it
        ["UserSettings", "U_VALUES", "U_DATETIME"],
        ["UserSettingsValues", f"{series.units}/hr", "dd-mm-yyyy hh:mm"],
        ["G_START", "G_TS", "G_NPROFILES"],
        [START.strftime(_INFOWORKS_TIME), 60 * step_min, 1],
        ["L_ARF", "L_PTITLE"],
        [1, 1],  # any areal reduction is already in the rain
        ["P_DATETIME", 1],
        *(
            [
                (START + timedelta(minutes=number * step_min)).strftime(_INFOWORKS_TIME),
                f"{intensity:.6f}",
            ]
            for number, intensity in enumerate(intensities)
        ),
    ]
