"""Jobs that are cached and run in parallel, and the files that hold their results."""

import logging
import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raingrid.config.settings import Period
from raingrid.engine import workers
from raingrid.engine.jobs import CachedJobs, Fingerprint
from raingrid.engine.workers import use_scheduler
from raingrid.errors import InputError
from raingrid.gauges.records import Series
from raingrid.parallel import in_turn
from raingrid.storage.cache_files import StoredSeries, load_value, save_value
from raingrid.storage.digests import file_digest

START = np.datetime64("2001-01-01T00:00")
needs_kill = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and SIGKILL")


def record(days):
    if days < 0:
        raise InputError(f"{days} days", "made_up.csv")
    if days % 2:
        logging.getLogger("raingrid.toy").warning("%d is odd", days)
    series = Series(START, 1440, np.arange(days, dtype="f4"), np.zeros(days, "u1"))
    return {"daily": {f"G{days}": series}, "table": pd.DataFrame({"days": [days]})}


def total_mm(records):
    return sum(float(series.rain_mm.sum()) for series in records.values())


def totals(map_jobs, lengths):
    """Two rounds of jobs, of which the second takes what the first left on disk."""
    made = map_jobs(record, [(days,) for days in lengths], "records made")
    return map_jobs(total_mm, [(each["daily"],) for each in made], "totals taken")


@given(st.lists(st.lists(st.integers(1, 12), max_size=8), min_size=1, max_size=3))
def test_any_history_of_rebuilds_gives_what_a_cold_one_does(tmp_path_factory, history):
    folder = tmp_path_factory.mktemp("jobs")
    for lengths in history:
        assert totals(CachedJobs(folder, file_digest), lengths) == totals(in_turn, lengths)


def test_only_changed_jobs_run_and_all_warnings_are_given(tmp_path, caplog):
    totals(CachedJobs(tmp_path, file_digest), [1, 2, 3])
    caplog.clear()
    jobs = CachedJobs(tmp_path, file_digest)
    assert totals(jobs, [5, 2, 3]) == [10, 1, 3]
    assert jobs.counts == {
        "records_made": 1,
        "records_reused": 2,
        "totals_taken": 1,
        "totals_reused": 2,
    }
    assert [r.message for r in caplog.records if r.levelname == "WARNING"] == [
        "5 is odd",
        "3 is odd",
    ]
    assert len(list(tmp_path.glob("records_made/*"))) == 3


def test_series_stay_on_disk_until_they_are_asked_for(tmp_path):
    made = CachedJobs(tmp_path, file_digest)(record, [(100_000,), (2,)], "records made")
    records = StoredSeries.joined(each["daily"] for each in made)
    assert len(pickle.dumps(records)) < 2000
    assert records.span("G100000") == (START, 1440, 100_000)
    records["G2"].rain_mm[:] = 9
    assert [s.rain_mm.tolist() for s in records.only(["G2"]).values()] == [[0, 1]]


def made_up_series(values, first_day):
    rain_mm = np.array(values * 12, "f4")
    return {
        "daily": {"G": Series(START + 1440 * first_day, 1440, rain_mm, (rain_mm > 9).view("u1"))}
    }


def edited(records, before, after, changes):
    """The series cut or padded at each end, with some values changed."""
    series = records["G"]
    rain_mm = np.pad(series.rain_mm, 5, constant_values=np.nan)[before : -after or None]
    for place, value in changes.items():
        rain_mm[place % len(rain_mm)] = value
    start = series.start + 1440 * (before - 5)
    return {"daily": {"G": Series(start, 1440, rain_mm, np.isnan(rain_mm).view("u1"))}}


DEPTHS = st.integers(0, 40_000).map(lambda tenths: tenths / 10) | st.floats(width=32)
EDITS = st.tuples(st.integers(0, 7), st.integers(0, 7), st.dictionaries(st.integers(0), DEPTHS))


@given(st.lists(DEPTHS, min_size=2), st.integers(-9, 9), st.lists(EDITS, max_size=3))
def test_stored_series_come_back_bit_for_bit(tmp_path_factory, values, first_day, edits):
    folder = tmp_path_factory.mktemp("jobs")

    def last_version(map_jobs):
        (result,) = map_jobs(made_up_series, [(values, first_day)], "made")
        for number, edit in enumerate(edits):
            (result,) = map_jobs(edited, [(result["daily"], *edit)], f"edited {number}")
        return result["daily"]

    expected = last_version(in_turn)["G"]
    save_value(last_version(CachedJobs(folder, file_digest)), folder / "saved")
    for records in (last_version(CachedJobs(folder, file_digest)), load_value(folder / "saved")):
        found = records["G"]
        assert (found.start, found.status.tolist()) == (expected.start, expected.status.tolist())
        assert found.rain_mm.tobytes() == expected.rain_mm.tobytes()


def test_a_series_with_few_changes_is_not_stored_again(tmp_path):
    jobs = CachedJobs(tmp_path, file_digest)
    (made,) = jobs(made_up_series, [(np.random.default_rng(0).random(9000).tolist(), 0)], "made")
    jobs(edited, [(made["daily"], 0, 6, {70: 1.25})], "edited")
    made_bytes, edited_bytes = (
        next(tmp_path.glob(f"{n}/*")).stat().st_size for n in ("made", "edited")
    )
    assert edited_bytes < made_bytes / 20


def test_jobs_that_differ_have_different_fingerprints():
    table = pd.DataFrame({"a": [1, 2]})
    values = [
        *(1, 1.0, True, "1", None, [1], (1,), {1}, [[1], 2], [[1, 2]], {"a": 1}, {"b": 1}),
        *(np.zeros(2), np.zeros(2, int), np.zeros((2, 1)), Period(), Period(start_month=1)),
        *(table, table[::-1], table.set_axis(["b"], axis=1), table.set_axis([5, 6]), table / 1),
    ]
    digests = [Fingerprint(value, file_digest).digest for value in values]
    assert len(set(digests)) == len(values)
    copies = pickle.loads(pickle.dumps(values))
    assert [Fingerprint(value, file_digest).digest for value in copies] == digests


def test_a_cache_file_names_nothing_but_plain_records(tmp_path):
    for foreign in (Path("a"), print, file_digest):
        save_value(foreign, tmp_path / "value")
        with pytest.raises(pickle.UnpicklingError, match="cannot hold"):
            load_value(tmp_path / "value")


@pytest.fixture
def two_workers(monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_FORKING_BYTES", 0)
    monkeypatch.setattr(workers, "_can_fork", lambda: True)
    with use_scheduler(None, workers=2):
        yield


def die_once(number, marker):
    if number == 3 and not Path(marker).exists():
        Path(marker).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number, os.getpid()


@needs_kill
def test_a_killed_worker_process_loses_nothing(tmp_path, two_workers):
    jobs = [(number, str(tmp_path / "killed")) for number in range(6)]
    numbers, pids = zip(*CachedJobs(tmp_path, file_digest)(die_once, jobs, "tried"), strict=True)
    assert numbers == tuple(range(6))
    assert (tmp_path / "killed").exists() and os.getpid() not in pids


@needs_kill
def test_worker_processes_pass_on_warnings_and_the_first_refusal(tmp_path, two_workers, caplog):
    assert totals(CachedJobs(tmp_path, file_digest), [4, 3, 2]) == [6, 3, 1]
    assert "3 is odd" in caplog.text
    with pytest.raises(InputError, match=r"made_up\.csv: -1 days"):
        totals(CachedJobs(tmp_path, file_digest), [6, -1, -2])


@needs_kill
@pytest.mark.parametrize("can_fork", [True, False])
def test_workers_need_no_main_guard_and_end_with_a_killed_build(tmp_path, can_fork):
    (tmp_path / "script.py").write_text(
        "import multiprocessing, time\n"
        "from raingrid.engine import workers\n"
        f"workers._can_fork = lambda: {can_fork}\n"
        "print('started', flush=True)\n"
        "for _ in workers.on_processes(time.sleep, [0, 60, 60], 2**40, 2):\n"
        "    print(*(child.pid for child in multiprocessing.active_children()), flush=True)\n"
    )
    command = [sys.executable, tmp_path / "script.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as script:
        assert script.stdout.readline() == "started\n"
        children = [psutil.Process(int(pid)) for pid in script.stdout.readline().split()]
        script.kill()
    assert len(children) == 2
    deadline = time.monotonic() + 30
    while any(map(is_alive, children)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
