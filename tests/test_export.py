"""A build as one zip, which queries take in place of the folder."""

import json
import shutil
import zipfile

import pytest
import rasterio
from pandas.testing import assert_frame_equal

import raingrid
from raingrid.errors import InputError

AT = ("--at", 500000, 5000000)


@pytest.fixture(scope="module")
def exported(demo_build, made_once):
    return made_once("export", lambda to: raingrid.export(demo_build, to / "a.zip")) / "a.zip"


def rewritten(source, target, changes):
    """A copy of a zip with some members replaced or added, or removed where they are None."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name, content in ({n: old.read(n) for n in old.namelist()} | changes).items():
            if content is not None:
                new.writestr(name, content)
    return target


def test_the_zip_has_what_its_manifest_lists_and_no_cache_or_depths(exported):
    with zipfile.ZipFile(exported) as archive:
        names, manifest = archive.namelist(), json.loads(archive.read("manifest.json"))
    assert set(names) == {"manifest.json", *manifest["files"]} > {"report.html", "maxima.csv"}
    assert {name.split("/")[0] for name in names if "/" in name} == {"parameters"}


@pytest.mark.parametrize(
    "query",
    [
        ("point", *AT, "--format=csv", "--warming=2"),
        ("rarity", *AT, "--duration=1h", "--depth=30"),
        ("storm", *AT, "--duration=6h", "--return-period=100"),
        ("idf", *AT),
        ("explain", *AT),
        ("gauge", "G001"),
    ],
)
def test_a_query_gives_the_same_from_the_zip(run, demo_build, exported, query):
    assert run(query[0], exported, *query[1:]) == run(query[0], demo_build, *query[1:]) != ""


def test_sheets_plots_and_catchments_come_from_the_zip(
    run, demo_config, exported, demo_build, tmp_path
):
    run("sheet", exported, tmp_path / "sheet.html", *AT)
    run("plot", exported, tmp_path / "curves.png", *AT)
    assert all(path.stat().st_size > 10_000 for path in tmp_path.iterdir())
    (polygons,) = demo_config.parent.glob("catchments.*")
    assert_frame_equal(*(raingrid.open(b).catchments(polygons) for b in (exported, demo_build)))


def test_depth_rasters_are_included_if_asked(run, demo_build, exported, tmp_path):
    run("export", demo_build, tmp_path / "all.zip", "--depths")
    with rasterio.open(f"zip://{tmp_path / 'all.zip'}!depths/depth_1d_100y.tif") as raster:
        assert raster.units == ("mm",)
    assert raingrid.diff(tmp_path / "all.zip", demo_build).summary["largest"] is None
    assert "export with --depths" in run("diff", exported, demo_build, status=2)
    again = raingrid.export(tmp_path / "all.zip", tmp_path / "small.zip")
    assert again.read_bytes() == exported.read_bytes()


def test_a_folder_zipped_by_hand_opens_too(exported, tmp_path):
    shutil.unpack_archive(exported, tmp_path / "atlas")
    zipped = shutil.make_archive(tmp_path / "by hand", "zip", tmp_path, "atlas")
    assert raingrid.open(zipped).manifest == raingrid.open(tmp_path / "atlas").manifest


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"../outside.txt": b""}, "outside its folder"),
        ({"/outside.txt": b""}, "outside its folder"),
        ({"a\\..\\..\\outside.txt": b""}, "outside its folder"),
        ({"manifest.json": None}, "not a zip that `raingrid export` wrote"),
        ({"manifest.json": b'{"name": "a web page"}'}, "not a raingrid manifest"),
        ({"manifest.json": b'{"format_version": 99}'}, "upgrade raingrid"),
        ({"maxima.csv": None}, "lacks maxima.csv"),
        ({"maxima.csv": b"edited"}, "maxima.csv in this zip was changed"),
    ],
)
def test_a_foreign_or_edited_zip_is_refused(run, exported, tmp_path, changes, cause):
    path = rewritten(exported, tmp_path / "bad.zip", changes)
    message = run("point", path, *AT, status=2)
    assert f"{path}: " in message and cause in message


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b[: len(b) // 2],
        lambda b: b[:99] + b[4000:],
        lambda b: b[:300] + bytes(99) + b[399:],
        lambda b: b"",
    ],
)
def test_a_damaged_zip_is_refused(exported, tmp_path, damage):
    (tmp_path / "bad.zip").write_bytes(damage(exported.read_bytes()))
    with pytest.raises(InputError, match=r"bad\.zip: this zip is damaged"):
        raingrid.open(tmp_path / "bad.zip")


def test_an_export_overwrites_nothing_and_leaves_nothing_half_written(run, exported, tmp_path):
    build, out = tmp_path / "build", tmp_path / "out"
    shutil.unpack_archive(exported, build)
    out.mkdir()
    (out / "mine.zip").write_text("mine")
    assert "exists already" in run("export", build, out / "mine.zip", status=2)
    assert "must end in .zip" in run("export", build, build / "maxima.csv", status=2)
    assert "not a build" in run("export", out, out / "new.zip", status=2)
    assert "cannot write" in run("export", build, out / "mine.zip/new.zip", status=2)
    (build / "stations.csv").write_text("edited")
    assert "stations.csv: this file is missing or has" in run(
        "export", build, out / "new.zip", status=2
    )
    assert {path.name: path.read_text() for path in out.iterdir()} == {"mine.zip": "mine"}
