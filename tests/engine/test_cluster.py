"""A real scheduler and worker processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

import raingrid
from made_up_rasters import GRID, after_parameters, contents, rough_parameters, stage_context
from raingrid.demo.files import write_demo
from raingrid.engine import workers as engine_workers
from raingrid.engine.tiles import write_rasters
from raingrid.engine.workers import use_scheduler
from raingrid.errors import InputError
from raingrid.stages import depths
from raingrid.storage import digests
from raingrid.storage.rasters import Band, read_window

BANDS = {"a.tif": Band("Made up", "m")}


@contextmanager
def scheduler_with(workers, folder):
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    # Even with no dashboard, a scheduler serves health checks: keep those on loopback too.
    served = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, scheduler_kwargs=served, **options) as scheduler:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={folder}"]
        processes = [subprocess.Popen(command, cwd=folder) for _ in range(workers)]
        try:
            if workers:
                scheduler.wait_for_workers(workers, timeout=120)
            yield scheduler.scheduler_address, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with scheduler_with(2, tmp_path_factory.mktemp("workers")) as (address, processes):
        yield address, processes


def write(address, folder, function, inputs=None):
    with use_scheduler(address):
        write_rasters(stage_context(folder, {}, {}, inputs), GRID, function, BANDS, chunk_cells=8)
    return read_window(folder / "a.tif", GRID)


def test_depths_are_the_same_on_a_cluster(running, tmp_path):
    parameters = rough_parameters(tmp_path)
    settings = {"outputs": {"durations": ["1h", "2d"]}, "compute": {"chunk_cells": 16}}
    for name, address in {"here": None, "there": running[0]}.items():
        with use_scheduler(address):
            depths.run(after_parameters(tmp_path / name, parameters, **settings))
    assert len(contents(tmp_path / "here")) == 28
    assert contents(tmp_path / "there") == contents(tmp_path / "here")


def test_a_whole_build_is_the_same_on_a_cluster(running, tmp_path):
    config = write_demo(tmp_path, gauges=14)
    few = {"outputs.durations": ["1h", "1d", "4d"], "outputs.return_periods": [2, 100]}
    here = raingrid.build(config, few).directory
    overrides = {**few, "outputs.directory": str(tmp_path / "there"), "compute.chunk_cells": 32}
    there = raingrid.build(config, overrides, scheduler=running[0]).directory
    for folder in ("parameters", "depths"):
        built = contents(there / folder)
        assert built and built == contents(here / folder)


def test_a_workers_complaint_reaches_the_user(running, tmp_path):
    def complain(window):
        raise InputError("cannot be read", "dem.tif")

    with pytest.raises(InputError, match=r"dem\.tif: cannot be read"):
        write(running[0], tmp_path, complain)


def test_workers_that_cannot_see_a_file_are_named(running, tmp_path, monkeypatch):
    # The workers run in another folder, so a relative path means nothing to them.
    monkeypatch.chdir(tmp_path)
    Path("dem.tif").touch()
    with pytest.raises(InputError, match=r"dem\.tif: worker tcp://127.* cannot see this"):
        write(running[0], tmp_path, print, {"elevation": "dem.tif"})


def test_a_worker_with_other_code_is_named(running, tmp_path, monkeypatch):
    monkeypatch.setattr(digests, "product_version", lambda: f"{raingrid.__version__}+other")
    with pytest.raises(InputError, match=r"worker tcp://127.* needs raingrid \S+other, but has"):
        write(running[0], tmp_path, print)
    # One that joins after the check is caught by its first task.
    with use_scheduler(running[0]), pytest.raises(InputError, match="a worker needs raingrid"):
        list(engine_workers.map_chunks(abs, [1]))


def test_a_worker_killed_midway_changes_nothing(running, tmp_path):
    address, processes = running
    ours, marker, fatal = {p.pid for p in processes}, tmp_path / "killed", GRID.window(16, 8, 8, 8)

    def eastings(window):
        if window == fatal and os.getpid() in ours and not marker.exists():
            marker.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return np.broadcast_to(window.eastings, (1, *window.shape))

    np.testing.assert_array_equal(write(address, tmp_path, eastings), eastings(GRID)[0])
    (killed,) = (process for process in processes if process.pid == int(marker.read_text()))
    assert killed.wait() == -signal.SIGKILL


def test_a_scheduler_with_no_workers_is_not_waited_on_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(engine_workers, "_PATIENCE_S", 0.2)
    with scheduler_with(0, tmp_path) as (address, _), pytest.raises(InputError, match="no workers"):
        write(address, tmp_path, print)


def test_a_scheduler_that_dies_is_named(tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", f"--port={port}"]
    command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    address = f"tcp://127.0.0.1:{port}"
    with subprocess.Popen(command, cwd=tmp_path) as scheduler:
        try:
            with use_scheduler(address), pytest.raises(InputError, match=f"{address} has stopped"):
                threading.Timer(0.3, scheduler.kill).start()
                list(engine_workers.map_chunks(abs, [1, 2]))
        finally:
            scheduler.kill()


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(engine_workers, "_CONNECT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no dask scheduler answers at {address}"):
            write(address, tmp_path, print)
