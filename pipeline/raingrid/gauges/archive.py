"""A partition's days in one array, so that neighbours are compared without loops.

Gauges are numbered as in the partition, its own first. Days count from 1970, and a column is a
month of its calendar.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from raingrid.gauges.partitions import Partition, monthly_totals_mm
from raingrid.gauges.records import Series, Status
from raingrid.hydrology.durations import DAY_MIN


class Archive:
    """A working copy of a partition's daily and monthly rain, which checks and infill change."""

    def __init__(self, partition: Partition) -> None:
        self.ids, self.calendar = partition.ids, partition.calendar
        self.own_count = len(partition.neighbours)
        self.neighbours, self.distance_km = partition.neighbours, partition.distance_km
        self.read_daily = partition.read_daily
        self.given_mm = np.pad(partition.given_mm, ((0, 1), (0, 0)), constant_values=np.nan)
        self._month_edges = self.calendar.month_edges
        self._changed = np.zeros(len(self.ids) + 1, bool)
        self._lay_out([partition.days.get(station_id) for station_id in self.ids])
        self.blank_months(*np.nonzero(partition.dropped))

    def _lay_out(self, records: Sequence[Series | None]) -> None:
        """Put the records end to end, each padded to whole rainfall years."""
        starts = np.array([series.start if series else 0 for series in [*records, None]], "M8[m]")
        starts = starts.astype("datetime64[D]").astype(int)
        sizes = np.array([len(series.rain_mm) if series else 0 for series in [*records, None]])
        year_edges = self._month_edges[::12]
        first = np.where(sizes, np.searchsorted(year_edges, starts, "right") - 1, 0)
        last = np.where(sizes, np.searchsorted(year_edges, starts + sizes), 0)
        self._first_day, self._days = year_edges[first], year_edges[last] - year_edges[first]
        self._offset = np.cumsum(self._days) - self._days
        self.rain_mm = np.full(self._days.sum() + 1, np.nan, np.float32)
        self.status = np.zeros(len(self.rain_mm), np.uint8)
        for series, at in zip(records, self._offset + starts - self._first_day, strict=False):
            if series:
                self.rain_mm[at : at + len(series.rain_mm)] = series.rain_mm
                self.status[at : at + len(series.rain_mm)] = series.status
        year = np.arange(len(self._month_edges) - 1) // 12
        self._held = (year >= first[:, None]) & (year < last[:, None])
        shift = self._offset - self._first_day
        self._month_starts = (shift[:, None] + self._month_edges[:-1])[self._held]

    def drop_halo(self) -> None:
        """Spare later work the neighbours' days, when it no longer needs them."""
        self.ids = self.ids[: self.own_count]
        self.given_mm = self.given_mm[[*range(self.own_count), -1]]
        self._lay_out([self.series(gauge) for gauge in range(self.own_count)])

    def index(self, gauges: np.ndarray | int, days: np.ndarray) -> np.ndarray:
        """Where days lie in `rain_mm` and `status`. Beyond a record it is -1, a missing day."""
        step = days - self._first_day[gauges]
        return np.where((step >= 0) & (step < self._days[gauges]), self._offset[gauges] + step, -1)

    def locate(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gauges and days at places in `rain_mm`."""
        gauges = np.searchsorted(self._offset + self._days, index, "right")
        return gauges, index - self._offset[gauges] + self._first_day[gauges]

    def month_index(self, gauges: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The `index` of each month's days, along a new last axis of 31."""
        days = self._month_edges[columns][..., None] + np.arange(31)
        index = self.index(gauges[..., None], days)
        return np.where(days < self._month_edges[columns + 1][..., None], index, -1)

    def own_index(self, chosen: np.ndarray) -> np.ndarray:
        """The `index` of the chosen days that belong to the partition's own gauges."""
        return np.flatnonzero(chosen[: self._offset[self.own_count]])

    def by_day(self, by_gauge: np.ndarray) -> np.ndarray:
        """A value for each of the partition's own gauges, laid out like their days."""
        return np.repeat(by_gauge[: self.own_count], self._days[: self.own_count])

    def has(self, status: Status) -> np.ndarray:
        return self.status == status.value  # an enum would be compared in 64 bits, ten times slower

    def measured_mm(self, gauges: np.ndarray | int, days: np.ndarray) -> np.ndarray:
        """Rain on days when it was read, not estimated in any way; otherwise NaN."""
        index = self.index(gauges, days)
        return np.where(self.status[index] == Status.OBSERVED.value, self.rain_mm[index], np.nan)

    def count(self, chosen: np.ndarray) -> np.ndarray:
        """The number of chosen days, by gauge and month."""
        return self.by_month(np.add, chosen.view(np.uint8), 0)

    def by_month(self, ufunc: np.ufunc, values: np.ndarray, empty: float = np.nan) -> np.ndarray:
        """Reduce values that are laid out like `rain_mm` to one for each gauge and month."""
        table = np.full(self._held.shape, empty)
        table[self._held] = ufunc.reduceat(values[:-1], self._month_starts, dtype=values.dtype)
        return table

    def totals_mm(self) -> np.ndarray:
        return monthly_totals_mm(self.by_month(np.add, self.rain_mm), self.given_mm)

    def put(self, index: np.ndarray, rain_mm: np.ndarray | float, status: Status) -> None:
        """Change days. Every change is made here, so that it is known which gauges had one."""
        self.rain_mm[index], self.status[index] = rain_mm, status
        self._changed[self.locate(index[index >= 0])[0]] = True

    def blank_days(self, index: np.ndarray) -> None:
        """Make days missing, and the totals given for their months, which hold the same fault."""
        self.put(index, np.nan, Status.OBSERVED)
        gauges, days = self.locate(index)
        self.given_mm[gauges, np.searchsorted(self._month_edges, days, "right") - 1] = np.nan

    def blank_months(self, gauges: np.ndarray, columns: np.ndarray) -> None:
        self.given_mm[gauges, columns] = np.nan
        held = self._held[gauges, columns]
        self.put(self.month_index(gauges[held], columns[held]), np.nan, Status.OBSERVED)

    def series(self, gauge: int) -> Series:
        """A view of a gauge's days, in whole rainfall years."""
        span = slice(self._offset[gauge], self._offset[gauge] + self._days[gauge])
        start = np.datetime64(int(self._first_day[gauge]) * DAY_MIN, "m")
        return Series(start, DAY_MIN, self.rain_mm[span], self.status[span])

    def changes(self) -> tuple[dict[str, Series], np.ndarray]:
        """The days of those of its own gauges that changed, and the given totals of them all."""
        days = {}
        for gauge in np.flatnonzero(self._changed[: self.own_count]).tolist():
            series = self.series(gauge)  # copied, or it would keep the whole archive in memory
            days[self.ids[gauge]] = replace(
                series, rain_mm=series.rain_mm.copy(), status=series.status.copy()
            )
        return days, self.given_mm[: self.own_count]
