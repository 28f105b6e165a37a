"""The question commands, as a user or a script meets them."""

import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import typer

from raingrid.cli.main import _application
from raingrid.cli.usage import QUERY_OPTIONS

AT = ("--at", 500000, 5000000)


def test_the_table_has_durations_down_and_return_periods_across(run, demo_build):
    lines = run("point", demo_build, *AT).splitlines()
    values = pd.read_csv(io.StringIO(run("point", demo_build, *AT, "--format", "csv")))
    assert lines[1].split()[-3:] == ["200y", "250y", "500y"] and "ARI 0.5y" in lines[1]
    day = next(line.split()[1:] for line in lines if line.startswith("1d "))
    assert day == [f"{depth:.1f}" for depth in values.query("duration == '1d'")["depth_mm"]]


def test_json_and_negative_longitudes(run, demo_build):
    asked = ("--duration", "1h", "--return-period", 100, "--format", "json")
    (by_degrees,) = json.loads(run("point", demo_build, "--lonlat", -15, 45.153477, *asked))
    (by_metres,) = json.loads(run("point", demo_build, *AT, *asked))
    assert (by_metres["duration"], by_metres["return_period"]) == ("1h", 100)
    assert by_degrees["depth_mm"] == pytest.approx(by_metres["depth_mm"], rel=1e-4)


def test_a_file_of_sites_keeps_every_row_and_its_text(run, demo_build, tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("site_id,easting,northing\n007,500000,5000000\n=SUM(A1),100000,5000000\n")
    asked = ("--sites", sites, "--duration", "1d", "--return-period", 2)
    rows = run("point", demo_build, *asked, "--format", "csv").splitlines()
    assert rows[1].startswith("007,")
    assert rows[2].startswith("'=SUM(A1),") and rows[2].endswith(",no_value")
    assert "90% confidence intervals" in run("point", demo_build, *asked, "--intensity")


def test_catchments_equal_the_builds_table(run, demo_build, demo_config):
    polygons = demo_config.with_name("catchments.gpkg")
    asked = pd.read_csv(io.StringIO(run("catchments", demo_build, polygons, "--format", "csv")))
    built = pd.read_csv(demo_build / "catchments.csv")
    pd.testing.assert_series_equal(asked["areal_mm"], built["areal_mm"], atol=1e-4)
    assert "over catchment Town Drain" in run("catchments", demo_build, polygons)
    fall = ("--duration", "1d", "--depth", 90)
    assert "Big River" in run("rarity", demo_build, "--catchments", polygons, *fall)


def test_risk_converts_and_gives_the_chance(run):
    printed = run("risk", "--recurrence-interval", 1, "--return-period", 100, "--lifetime", 69)
    assert [line.split() for line in printed.splitlines()[1:]] == [
        ["1.582", "1", "69", "1"],
        ["100", "99.5", "69", "0.5002"],
    ]


def test_bad_input_exits_with_2_and_says_why(run, demo_build, tmp_path):
    assert "covers 5min to 25d" in run("point", demo_build, *AT, "--duration", "30d", status=2)
    assert "not a build" in run("point", tmp_path, *AT, status=2)
    assert "none.toml" in run("build", tmp_path / "none.toml", status=2)


def test_a_point_question_imports_none_of_the_slow_libraries(demo_build):
    command = [sys.executable, "-X", "importtime", "-m", "raingrid", "point", demo_build, *AT]
    log = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "rasterio" in imported
    assert not imported & {"pandas", "dask", "xarray", "geopandas", "scipy", "numba", "matplotlib"}


@pytest.mark.parametrize(("output_format", "read"), [("csv", pd.read_csv), ("json", pd.read_json)])
def test_one_site_prints_as_a_file_of_one_site_does(run, demo_build, tmp_path, output_format, read):
    (tmp_path / "sites.csv").write_text("site_id,easting,northing\nA,500000,5000000\n")
    one, listed = (
        read(io.StringIO(run("point", demo_build, *where, "--format", output_format)))
        for where in (AT, ("--sites", tmp_path / "sites.csv"))
    )
    assert one["flags"].str.contains(";").any()
    pd.testing.assert_frame_equal(one, listed.drop(columns="site_id"), rtol=1e-9)


def test_output_is_utf8_whatever_the_locale(demo_build, tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("site_id,easting,northing\nDroichead Átha,500000,5000000\n", "utf-8")
    command = [sys.executable, "-m", "raingrid", "point", demo_build, "--sites", sites]
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    printed = subprocess.run(command, env=ascii_only, capture_output=True, check=True).stdout
    assert "Droichead Átha" in printed.decode("utf-8")


def test_lists_aeps_and_inches(run, demo_build):
    asked = ("point", demo_build, *AT, "--duration", "1h,1d", "--format", "csv")
    text = run(*asked, "--return-period", "10,100", "--return-period", 2)
    in_mm = pd.read_csv(io.StringIO(text))
    in_inches = pd.read_csv(io.StringIO(run(*asked, "--aep", "1%,0.1,1 in 2", "--units", "in")))
    assert in_inches["aep"].tolist() == [0.5, 0.1, 0.01] * 2
    for name in ("depth_mm", "intensity_mm_h", "upper_mm"):
        converted = in_inches[name.replace("mm", "in")] * 25.4
        assert converted.tolist() == pytest.approx(in_mm[name].tolist(), abs=2e-4)
    assert not re.search(r"\.\d{7}", text)
    assert "not a chance" in run(*asked, "--aep", 1, status=2)
    assert "not a number" in run(*asked, "--return-period", "10,x", status=2)


@pytest.mark.parametrize("output_format", ["table", "csv", "json"])
def test_a_rarity_beyond_the_model_is_given_in_words(run, demo_build, output_format):
    fall = ("--duration", "1d", "--depth", 900, "--format", output_format)
    printed = run("rarity", demo_build, *AT, *fall)
    assert "over 1,000 years" in printed and "above_model_range" in printed
    assert "records of" in printed
    if output_format == "json":
        assert json.loads(printed)[0]["return_period"] is None


def test_risk_under_a_scenario(run, demo_build):
    life = ("--scenario", "ssp585", "--first-year", 2030, "--last-year", 2039, "--duration", "1h")
    asked = ("risk", demo_build, *AT, *life, "--units", "in")
    (held,) = json.loads(run(*asked, "--risk", "20%", "--format", "json"))
    assert "SSP5-8.5" in held["climate"] and held["lower_in"] < held["depth_in"] < held["upper_in"]
    assert " 0.2 " in run(*asked, "--depth", held["depth_in"])
    assert "needs a build" in run("risk", "--return-period", 100, *life, status=2)


def test_each_duration_is_paired_with_its_depth(run, demo_build):
    pairs = ("--duration", "1h", "--depth", 25, "--duration", "4h", "--depth", 66)
    both = json.loads(run("rarity", demo_build, *AT, *pairs, "--format", "json"))
    alone = [run("rarity", demo_build, *AT, *pairs[n : n + 4], "--format", "json") for n in (0, 4)]
    assert both == [json.loads(each)[0] for each in alone]
    assert "one --depth for each" in run("rarity", demo_build, *AT, *pairs[:6], status=2)


def test_no_repeated_option_loses_a_query_or_a_value_silently(run, demo_build, caplog):
    for name, command in typer.main.get_command(_application([])).commands.items():
        for option in command.params:
            if option.opts[0] in QUERY_OPTIONS and not option.multiple:
                twice = 2 * [option.opts[0], *["1"] * option.nargs]
                assert "takes one value" in run(name, *twice, status=2)
    assert "(in)" in run("point", demo_build, *AT, "--units=mm", "--units=in")
    assert "--units takes one value, and was given 2 times; the last is used" in caplog.text


def test_the_builds_units_profile_and_formula_are_defaults_that_options_overrule(run, project):
    manifest = json.loads(Path("demo/build/manifest.json").read_text("utf-8"))
    manifest["settings"]["outputs"] |= {"units": "in", "storm_profile": "nrcs-iii"}
    manifest["settings"]["catchments"]["areal_reduction"] = "us"
    Path("demo/build/manifest.json").write_text(json.dumps(manifest), "utf-8")

    def first(command, *arguments):
        return json.loads(run(command, "demo/build", *arguments, "--format", "json"))[0]

    day = ("--duration", "1d", "--return-period", 10)
    depth_in = first("point", *AT, *day)["depth_in"]
    assert first("point", *AT, *day, "--units", "mm")["depth_mm"] == pytest.approx(25.4 * depth_in)
    back = first("rarity", *AT, "--duration", "1d", "--depth", depth_in)
    assert back["return_period"] == pytest.approx(10)
    storm = first("storm", *AT, *day)
    assert (storm["profile"], storm["total_in"]) == ("nrcs-iii", pytest.approx(depth_in))
    assert first("storm", *AT, *day, "--profile", "winter")["profile"] == "winter_75"
    assert first("idf", *AT)["intensity_unit"] == "in/h"
    polygons = "demo/catchments.gpkg"
    assert first("catchments", polygons, "--areal-reduction", "UK")["arf_formula"] == "uk"
    for asked in (
        ("catchments", "demo/build", polygons, *day),
        ("storm", "demo/build", "--catchments", polygons, *day),
        ("rarity", "demo/build", "--catchments", polygons, "--duration", "1d", "--depth", 3),
    ):
        assert "Areal reduction: US Weather Bureau" in run(*asked)
