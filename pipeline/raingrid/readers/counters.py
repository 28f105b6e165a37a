"""A logger's running total, which rises with the rain and falls when it is reset or wraps round."""

import numpy as np

from raingrid.readers.contents import Contents, Finding
from raingrid.readers.layout import Layout
from raingrid.readers.tables.sources import Source

_NOISE_MM = 2  # a weighing gauge's total wavers, and evaporates, by less than this in a step
_LONGEST_GLITCH = 6  # readings


def is_running_total(
    source: Source,
    layout: Layout,
    station_id: str,
    values_mm: np.ndarray,
    seconds: np.ndarray | None = None,
) -> bool:
    """Whether readings, in order of time, are to be differenced.

    Those that look like a running total are refused until a setting says whether they are one,
    unless they count tips one by one.
    """
    if layout.running_total is False:
        return False
    restarts_hourly = seconds is not None and _restarts_hourly(values_mm, seconds)
    values_mm = values_mm[values_mm >= 0]
    after_rain = values_mm[:-1] > 0
    before, after = values_mm[:-1][after_rain], values_mm[1:][after_rain]
    rises, falls = (after > before).sum(), (after < 0.98 * before).sum()
    if layout.running_total:  # an input may hold ordinary series too, in which rain soon stops
        return restarts_hourly or not (falls >= 20 and falls > 0.4 * len(before))
    by_one_tip = np.isclose(after - before, layout.tip_mm or np.nan).sum()
    if by_one_tip >= max(10, 0.9 * len(before)):
        return True
    is_level_at_times = (after == before).sum() > 0.3 * len(before)
    seldom_falls = falls < min(0.1 * len(before), 0.75 * rises)
    if restarts_hourly or (seldom_falls and rises >= (5 if is_level_at_times else 50)):
        doubt = (
            f"the values of {station_id} rise or stay level, and hardly ever fall, so they seem "
            "to be a running total and not the rain of each step"
        )
        raise source.ambiguity(doubt, {"running_total": ("true", "false")}, "give its differences")
    return False


def differenced(
    station_id: str, rows: np.ndarray, times: np.ndarray, contents: Contents
) -> np.ndarray:
    """The sound rows, with the rain since the one before: NaN for the first, and where unknown."""
    totals_mm = rows["rain_mm"].astype(float)
    sound = np.flatnonzero((totals_mm >= 0) & ~_are_dropouts(totals_mm))
    if len(sound) < 2:
        return rows[:0]
    sound = sound[~_are_glitches(times[sound], totals_mm[sound])]
    totals_mm = totals_mm[sound]
    before = np.r_[0, totals_mm[:-1]]
    fell, scheduled = _falls(times[sound], totals_mm)
    reset = fell | scheduled
    # Measured from the highest total since the last reset, wavering is not counted as rain.
    lift = reset.cumsum() * (totals_mm.max() + 1)
    rises = np.diff(np.maximum.accumulate(totals_mm + lift), prepend=np.nan)
    # A total restarts from zero, unless that would make more rain than any other step has.
    from_zero = scheduled | (totals_mm <= np.nanmax(rises, where=~reset, initial=0))
    rain_mm = np.where(reset, np.where(from_zero, totals_mm, np.nan), rises)
    modulus_mm, wrapped = _wraps(
        before, totals_mm, fell & ~scheduled, rises[~reset & (rises > 1e-4)]
    )
    rain_mm[wrapped] = (modulus_mm - before + totals_mm)[wrapped]
    reason = f"a running total is differenced, across {(reset & ~wrapped).sum()} resets"
    if wrapped.any():
        reason += f" and {wrapped.sum()} wraps of a counter that holds {modulus_mm:g} mm"
    contents.findings.append(Finding(station_id, "running_total", reason, action="changed"))
    unknown = np.setdiff1d(np.arange(1, len(rows)), sound[~np.isnan(rain_mm)])
    if len(unknown):
        reason = (
            f"{len(unknown)} readings of a running total strayed for a time, or fell not to zero"
        )
        contents.findings.append(
            Finding(station_id, "running_total", reason, str(times[unknown[0]]))
        )
    rows = rows[sound]
    rows["rain_mm"] = rain_mm.round(3)
    return rows


def _falls(times: np.ndarray, totals_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the total falls by more than noise, and where a reset is due."""
    before = np.r_[0, totals_mm[:-1]]
    fell = (totals_mm < before / 2) | (totals_mm < before - _NOISE_MM)
    return fell, _scheduled_resets(times, fell, before > 0)


def _wraps(
    before: np.ndarray, after: np.ndarray, fell: np.ndarray, rises_mm: np.ndarray
) -> tuple[float, np.ndarray]:
    """The total at which a counter starts again from zero, and which falls are such wraps.

    A counter wraps only while it rains and only at its top, which is a power of 2 or of 10, or is
    shown by many falls. The rain that this implies must be like that of other steps.
    """
    if fell.any() and len(rises_mm) >= 10:
        tip_mm, top_mm = round(rises_mm.min(), 4), after.max()
        usual_mm = (rises_mm**2).sum() / rises_mm.sum()  # larger rises are likelier to wrap
        moduli_mm = sorted(
            unit * base ** np.floor(np.log(top_mm / unit + 0.5) / np.log(base) + 1)
            for unit, base in ((tip_mm, 2), (tip_mm, 10), (1, 10))
        )
        for modulus_mm in moduli_mm + [top_mm + tip_mm] * bool(fell.sum() >= 5):
            implied_mm = modulus_mm - before + after
            fits = fell & (implied_mm <= 3 * rises_mm.max())
            is_usual = np.median(implied_mm[fell]) <= 2 * usual_mm
            # An emptied gauge restarts at zero. A counter is mostly past zero by its next reading.
            is_wet = ((after > 0) | (implied_mm < 1.5 * tip_mm))[fell].mean() >= 0.5
            if fits.sum() >= 0.8 * fell.sum() and is_usual and is_wet:
                return float(modulus_mm), fits
    return 0, np.zeros(len(fell), bool)


def _are_glitches(times: np.ndarray, totals_mm: np.ndarray) -> np.ndarray:
    """Readings that leap up or down for a few steps, after which the total goes on as before."""
    fell, scheduled = _falls(times, totals_mm)
    spells = []
    for fall in np.flatnonzero(fell & ~scheduled).tolist():
        for length in range(1, _LONGEST_GLITCH + 1):
            for start, end in ((fall - length, fall), (fall, fall + length)):
                if start < 1 or end >= len(totals_mm):
                    continue
                before, inner, after = totals_mm[start - 1], totals_mm[start:end], totals_mm[end]
                leap_mm = max(inner.min() - after, before - inner.max())
                if leap_mm > _NOISE_MM and -0.01 * before <= after - before < leap_mm / 2:
                    spells.append((start, end, before, leap_mm, after == before))
    rises_mm, glitches = np.diff(totals_mm, prepend=np.inf), np.zeros(len(totals_mm), bool)
    for start, end, *_ in spells:
        rises_mm[[start, end]] = 0
    largest_mm = rises_mm.max(initial=0)
    for start, end, before, leap_mm, is_level in spells:
        # From zero, a storm and then a reset look the same, so only a vast leap counts.
        if (is_level or leap_mm > largest_mm) if before else leap_mm > 5 * largest_mm + 50:
            glitches[start:end] = True
    return glitches


def _restarts_hourly(values_mm: np.ndarray, seconds: np.ndarray) -> bool:
    """Whether readings often rise within the hour, and fall at only one minute of it."""
    after_rain = np.flatnonzero((values_mm[:-1] > 0) & (values_mm[1:] >= 0))
    change_mm = values_mm[after_rain + 1] - values_mm[after_rain]
    minute = seconds[after_rain + 1] // 60 % 60
    falls = np.bincount(minute[change_mm < 0], minlength=60)
    rises = ((change_mm > 0) & (minute != falls.argmax())).sum()
    return bool(min(rises, falls.max()) >= 20 and falls.sum() - falls.max() < 0.05 * rises)


def _are_dropouts(totals_mm: np.ndarray) -> np.ndarray:
    """Zeros from which the total leaps back to where it was: a sensor's outage, not a reset."""
    places = np.flatnonzero(totals_mm > 0)
    before, after = totals_mm[places[:-1]], totals_mm[places[1:]]
    parted = np.diff(places) > 1
    largest_mm = np.max(after - before, where=~parted, initial=0)
    dropouts = np.zeros(len(totals_mm), bool)
    for gap in np.flatnonzero(
        parted & (before > 2 * largest_mm) & (after >= before) & (before > 10)
    ):
        dropouts[places[gap] + 1 : places[gap + 1]] = True
    return dropouts


def _scheduled_resets(times: np.ndarray, fell: np.ndarray, could_fall: np.ndarray) -> np.ndarray:
    """Resets at one time of each hour, day, month or year, even to a higher total."""
    if fell.sum() >= 3:
        months = times.astype("M8[M]")
        in_month = (times - months).astype("m8[m]").astype(int)
        in_year = in_month * 12 + months.astype(int) % 12
        for phase in (in_month % 60, in_month % 1440, in_month, in_year):
            phases, counts = np.unique(phase[fell], return_counts=True)
            due = phase == phases[counts.argmax()]
            if counts.max() >= 3 and counts.max() > 0.6 * (due & could_fall).sum():
                return due
    return np.zeros(len(times), bool)
