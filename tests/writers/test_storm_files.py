import csv
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hecdss import HecDss

from raingrid import InputError
from raingrid.writers.storm_files import write_hms, write_infoworks


def made_up_storm(name, step_min, depths, units="mm"):
    edges_min = step_min * np.arange(len(depths) + 1.0)
    steps = {"start_min": edges_min[:-1], "end_min": edges_min[1:], f"depth_{units}": depths}
    return pd.DataFrame({"storm": name, "series": f"Mill/Brook_{name}_baseline", **steps})


@pytest.mark.parametrize("units", ["mm", "in"])
def test_hecs_library_reads_back_each_depth_at_the_end_of_its_step(tmp_path, capfd, units):
    storms = [made_up_storm("18min", 6, [1, 5, 2], units), made_up_storm("2d", 1440, [3, 4], units)]
    for storm in storms:  # the second must leave the first
        write_hms(storm, tmp_path / "rain.dss")
    assert capfd.readouterr().out == ""
    with HecDss(str(tmp_path / "rain.dss")) as dss:
        short = dss.get("//Mill_Brook_18min_baseline/PRECIP-INC//6Minute/RAINGRID/")
        long = dss.get("//Mill_Brook_2d_baseline/PRECIP-INC//1Day/RAINGRID/")
    assert (short.units, short.data_type) == (units.upper(), "PER-CUM")
    assert (short.times[0], long.times[0]) == (datetime(2000, 1, 1, 0, 6), datetime(2000, 1, 2))
    assert short.values.tolist() == [1, 5, 2] + [0] * 240
    assert long.values.tolist() == [3, 4, 0, 0]


def test_the_table_for_hms_has_the_end_of_each_step(tmp_path):
    write_hms(made_up_storm("2h", 60, [1.5, 4]), tmp_path / "rain.csv")
    assert (tmp_path / "rain.csv").read_text().splitlines() == [
        "series,time,depth_mm",
        "Mill_Brook_2h_baseline,2000-01-01 01:00,1.5",
        "Mill_Brook_2h_baseline,2000-01-01 02:00,4",
    ]


@pytest.mark.parametrize(("units", "rate"), [("mm", "mm/hr"), ("in", "in/hr")])
def test_an_infoworks_event_has_intensities_from_the_start_of_each_step(tmp_path, units, rate):
    (path,) = write_infoworks(made_up_storm("1d", 720, [6, 24], units), tmp_path / "rain.csv")
    assert path.name == "rain.csv"
    assert list(csv.reader(path.read_text().splitlines()))[1:] == [
        ["FILECONT", "TITLE"],
        ["0", "Mill_Brook_1d_baseline"],
        ["UserSettings", "U_VALUES", "U_DATETIME"],
        ["UserSettingsValues", rate, "dd-mm-yyyy hh:mm"],
        ["G_START", "G_TS", "G_NPROFILES"],
        ["01/01/2000 00:00", "43200", "1"],
        ["L_ARF", "L_PTITLE"],
        ["1", "1"],
        ["P_DATETIME", "1"],
        ["01/01/2000 00:00", "0.500000"],
        ["01/01/2000 12:00", "2.000000"],
        ["02/01/2000 00:00", "0.000000"],
    ]


def test_infoworks_gets_a_file_for_each_storm(tmp_path):
    storms = pd.concat([made_up_storm(name, 30, [1, 2]) for name in ("a/b", "A b")])
    write_infoworks(storms, tmp_path / "rain.csv")
    assert {path.name for path in tmp_path.iterdir()} == {"rain_1_a_b.csv", "rain_2_A_b.csv"}


@pytest.mark.parametrize(
    ("write", "name", "step_min", "cause"),
    [
        (write_hms, "rain.dss", 7, "no step of 7min"),
        (write_hms, "rain.txt", 5, "must end in .dss or .csv"),
        (write_hms, "notes.dss", 5, "cannot be opened as a HEC-DSS file"),
        (write_infoworks, "rain.csv", 0.5, "whole minutes"),
    ],
)
def test_what_a_program_cannot_take_is_refused(tmp_path, write, name, step_min, cause):
    (tmp_path / "notes.dss").write_text("notes")
    with pytest.raises(InputError, match=cause):
        write(made_up_storm("storm", step_min, [1, 2]), tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["notes"]
