import re
from pathlib import Path

import pandas as pd

from raingrid.gauges import quality_log
from raingrid.gauges.quality_log import summarise
from raingrid.gauges.records import FINDING_COLUMNS

ROOT = Path(__file__).parents[2]


def lines(*rows, in_use=()):
    findings = pd.DataFrame(
        [(key, when, flag, 0.0, action, why) for key, when, flag, action, why in rows],
        columns=FINDING_COLUMNS,
    )
    return summarise(findings.astype({"reason": "str", "when": "str"}), in_use)


def test_nothing_to_say():
    assert lines() == lines(("a", "1995-06", "infilled", "changed", "")) == []


def test_the_worst_comes_first_in_plain_words():
    assert lines(
        *((key, "1990", "incomplete_year", "dropped", "") for key in "abcde"),
        ("a", "1995-06-10", "heavy_day", "kept", ""),
        ("b", "1995-06-10", "heavy_day", "kept", "dry all round; kept by quality.keep"),
        ("z", "1990", "wrong_units", "dropped", "it is 10 times more; perhaps tenths of a mm?"),
        ("z", "1991", "wrong_units", "dropped", ""),
        ("z", "", "no_maxima", "dropped", ""),
        ("y", "", "a_new_flag", "dropped", "its own words"),
    ) == [
        "Left out 2 years at gauge z: rain out by a large factor, as if in the wrong unit",
        "Left out 5 years at gauges a, b, c and 2 more: too many missing readings",
        "Left out gauge y: its own words",
        "Kept, but please check, 1 day at gauge a: a very heavy day that no neighbour confirms",
        "quality.csv lists each one, with the evidence",
    ]


def test_the_summary_stays_short():
    found = lines(*(("a", "1990", f"flag_{n}", "dropped", "why") for n in range(20)))
    assert len(found) == 8 and found[-2] == "Left out 14 more items for lesser reasons"


def test_a_gauge_that_is_in_use_is_not_said_to_be_left_out():
    assert lines(
        ("2615", "", "no_date", "dropped", "dly2615.csv, line 18766: the row has no date"),
        (
            "b",
            "",
            "duplicate_gauge",
            "dropped",
            "6 months from 1944-06 to 1944-11 equal those of c",
        ),
        ("b", "", "a_new_flag", "dropped", "its own words"),
        in_use={"2615", "b"},
    )[:3] == [
        "Left out 6 months at gauge b: a copy of another gauge's record",
        "Left out 1 row at gauge 2615: rows with no date",
        "Left out some records at gauge b: its own words",
    ]


def test_each_flag_that_is_summarised_is_in_the_reference():
    listed = re.findall(r"`(\w+)`", (ROOT / "docs/reference/findings.md").read_text("utf-8"))
    assert {*quality_log._LEFT_OUT, *quality_log._KEPT} <= set(listed)
