"""`raingrid sheet` without a browser; test_page.py looks at what it draws."""

import html
import re
import shlex

import geopandas as gpd
import pytest

import raingrid

AT = ("--at", 480_123, 5_012_345)


def test_the_printed_command_writes_the_same_file(run, demo_build, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    asked = {"durations": ["1h", "1d"], "aeps": ["1%"], "recurrence_intervals": 1, "units": "in"}
    asked |= {"project": "Quay <wall> & 'pier'", "author": "--Ó Sé"}
    path = raingrid.sheet(
        demo_build, "my site.html", lonlat=(-15.1, 45.2), scenario="ssp245", year=2070, **asked
    )
    first = path.read_text("utf-8")
    path.unlink()
    run(*shlex.split(html.unescape(re.search("<code>(.*)</code>", first)[1]))[1:])
    assert path.read_text("utf-8") == first


def test_the_figures_can_be_read_without_scripts(run, demo_build, tmp_path):
    run("sheet", demo_build, tmp_path / "sheet.html", *AT, "--warming", 2)
    text = (tmp_path / "sheet.html").read_text("utf-8").partition("<script")[0]
    atlas = raingrid.open(demo_build)
    row = atlas.point(AT[1:], durations=["1h"], return_periods=100, warming=2).iloc[0]
    figures = row[["depth_mm", "intensity_mm_h", "lower_mm", "upper_mm"]]
    assert " ".join(map("{:.1f}".format, figures)) in " ".join(re.findall("<td>(.*)</td>", text))
    assert row["climate"] in text
    assert atlas.manifest["build_id"] in text


def test_a_lone_polygon_needs_no_id_but_must_lie_on_the_atlas(demo_build, tmp_path):
    polygon = gpd.read_file(demo_build / "catchments.gpkg", layer=0)[:1]
    text = raingrid.sheet(demo_build, tmp_path / "a.html", catchments=polygon).read_text("utf-8")
    assert f"Catchment {polygon['catchment_id'][0]}, centred" in text
    far = polygon.set_geometry(polygon.translate(300_000))
    with pytest.raises(raingrid.InputError, match="has no depths"):
        raingrid.sheet(demo_build, tmp_path / "b.html", catchments=far)


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("sheet.pdf", AT, "must end in .html"),
        ("sheet.html", (), "exactly one of"),
        ("sheet.html", (*AT, "--project", "x" * 121), "--project has 121 characters"),
        ("sheet.html", ("--at", 0, 0), "off the grid"),
        ("sheet.html", (*AT, "--catchment-id", "A"), "needs --catchments"),
        ("sheet.html", ("--catchments", "POLYGONS"), "give --catchment-id"),
        ("sheet.html", ("--catchments", "POLYGONS", "--catchment-id", "A"), "no catchment 'A'"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(run, demo_build, tmp_path, name, arguments, cause):
    arguments = [
        demo_build / "catchments.gpkg" if each == "POLYGONS" else each for each in arguments
    ]
    assert cause in run("sheet", demo_build, tmp_path / name, *arguments, status=2)
    assert list(tmp_path.iterdir()) == []


def test_a_sheet_does_not_replace_the_report(run, demo_build):
    assert "own report" in run("sheet", demo_build, demo_build / "report.html", *AT, status=2)
