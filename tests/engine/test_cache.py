import logging
import os
import shutil
from importlib import metadata
from pathlib import Path

import pytest

import raingrid
import toy_stages as toy
from raingrid.engine.stage import Stage
from raingrid.errors import InputError
from raingrid.storage import digests
from raingrid.storage.locations import located_settings
from raingrid.storage.manifest import read_manifest

ALL = ["read", "scale", "spread"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "project").mkdir()
    (tmp_path / "project" / "rain.txt").write_text("5")
    return tmp_path / "project"


@pytest.fixture
def ran(caplog):
    """Build, and give the stages that the log says ran."""

    def build(folder, **arguments):
        caplog.clear()
        with caplog.at_level(logging.INFO, "raingrid"):
            toy.build(folder, **arguments)
        return [line.split()[0] for line in caplog.messages if line.split()[1] == "ran"]

    return build


def manifest_of(folder):
    return read_manifest(folder / "build")[1]


def test_a_rebuild_with_nothing_to_do_says_so_and_writes_nothing(folder, ran, caplog):
    assert ran(folder) == ALL
    written = (folder / "build/manifest.json").stat()
    (folder / "rain.txt").write_text("5")
    assert ran(folder) == []
    assert caplog.messages[-1].startswith("Nothing to do")
    assert (folder / "build/manifest.json").stat().st_ino == written.st_ino


def test_a_setting_reruns_only_the_stages_that_depend_on_it(folder, ran):
    ran(folder)
    assert ran(folder, years=(2, 50)) == ["spread"]
    assert ran(folder, years=(2, 50), cell_m=2) == ["scale", "spread"]
    assert (folder / "build/depths/50.txt").read_text() == "10.0 50"


def test_a_change_stops_at_the_first_stage_that_reads_none_of_it(folder, ran):
    ran(folder)
    (folder / "rain.txt").write_text("5 checked")
    assert ran(folder) == ["read"]
    assert (folder / "build/notes.txt").read_text() == "5 checked"


def test_new_content_is_seen_though_size_and_date_are_the_same(folder, ran, monkeypatch):
    monkeypatch.setattr(digests, "_CLOCK_TICK_NS", 0)
    ran(folder)
    before = (folder / "rain.txt").stat()
    (folder / "rain.txt").write_text("6")
    os.utime(folder / "rain.txt", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert ran(folder) == ALL


def test_unchanged_files_are_not_read_again(folder, ran, monkeypatch):
    monkeypatch.setattr(digests, "_CLOCK_TICK_NS", -(10**9))
    ran(folder), ran(folder)
    monkeypatch.setattr(digests, "file_digest", lambda path: pytest.fail(f"read {path}"))
    assert ran(folder) == []


def test_a_sidecar_counts_as_part_of_its_input(folder, ran):
    ran(folder)
    (folder / "rain.prj").write_text("made up")
    assert ran(folder) == ["read"]
    recorded = manifest_of(folder)["inputs"]["daily"]
    assert recorded == {"rain.txt": digests.input_digest(folder / "rain.txt")}


def test_a_moved_project_stays_warm_and_keeps_its_id(folder, ran):
    ran(folder)
    build_id = manifest_of(folder)["build_id"]
    moved = shutil.copytree(folder, folder.with_name("moved"))
    shutil.rmtree(folder)
    assert ran(moved) == []
    assert manifest_of(moved)["build_id"] == build_id


def test_a_renamed_folder_of_inputs_is_a_change(folder, ran):
    (folder / "G09").mkdir()
    (folder / "rain.txt").rename(folder / "G09/rain.txt")
    ran(folder, daily=folder / "*/rain.txt")
    (folder / "G09").rename(folder / "G10")
    assert ran(folder, daily=folder / "*/rain.txt") == ["read"]


def test_the_codes_digest_covers_data_and_assets(tmp_path, monkeypatch):
    monkeypatch.setattr(raingrid, "__file__", str(tmp_path / "__init__.py"))
    versions = []
    for name in ("a.py", "prior/fit.npz", "assets/page.js", "LICENCE", "__pycache__/a.pyc"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("made up")
        versions.append(digests.product_version.__wrapped__())
    assert len(set(versions)) == 4 and versions[-1] == versions[-2]


def test_the_cache_of_other_code_is_cleared(folder, ran):
    old = ["jobs/0123/records/files_read/a", "memo/a", "trash/a", "stages/gone/a/files/a"]
    for name in [*old, "stages/read/a/files/a"]:
        (folder / "build/.raingrid" / name).parent.mkdir(parents=True)
        (folder / "build/.raingrid" / name).write_text("old")
    ran(folder)
    assert not list(folder.rglob("a"))


def test_warnings_of_reused_stages_stay_in_the_manifest(folder, ran):
    (folder / "rain.txt").write_text("5 odd")
    ran(folder)
    assert ran(folder, cell_m=2) == ["scale", "spread"]
    assert manifest_of(folder)["warnings"] == ["odd rain"]


def test_a_damaged_or_deleted_cache_is_made_again(folder, ran):
    ran(folder)
    next(folder.glob("build/.raingrid/stages/read/*/files/work/rain")).write_text("7")
    next(folder.glob("build/.raingrid/stages/spread/*/record.json")).write_text('{"key"')
    assert ran(folder) == ["read", "spread"]
    record = next(folder.glob("build/.raingrid/stages/scale/*/record.json"))
    record.write_text(record.read_text().replace('"rain": 5.0', '"rain": 6.0'))
    assert ran(folder) == ["scale"]
    shutil.rmtree(folder / "build/.raingrid")
    assert ran(folder, years=(2,)) == ALL
    assert not (folder / "build/depths/10.txt").exists()


def test_the_cache_does_not_grow(folder, ran):
    for cell_m in range(1, 5):
        ran(folder, cell_m=cell_m)
    assert len(list(folder.glob("build/.raingrid/stages/*/*"))) == len(ALL)


def stage_of(function, monkeypatch, **declared):
    monkeypatch.setattr(toy, "custom", function, raising=False)
    return [Stage("custom", "toy_stages:custom", **declared)]


def test_new_source_reruns_a_stage_and_empties_its_cache(folder, ran, monkeypatch):
    def count_runs(context):
        context.facts["kept"] = len(list(context.cache_directory.iterdir()))
        (context.cache_directory / str(context.facts["kept"])).touch()

    stages = stage_of(count_runs, monkeypatch, settings=("grid",))
    ran(folder, stages=stages), ran(folder, stages=stages, cell_m=2)
    assert manifest_of(folder)["stages"]["custom"] == {"kept": 1}
    monkeypatch.setattr(digests, "product_version", lambda: "next")
    assert ran(folder, stages=stages, cell_m=2) == ["custom"]
    assert manifest_of(folder)["stages"]["custom"] == {"kept": 0}


@pytest.mark.parametrize(
    "read", [lambda c: c.settings.period, lambda c: c.settings.grid.crs, lambda c: c.inputs["saar"]]
)
def test_an_undeclared_read_fails(folder, monkeypatch, read):
    with pytest.raises((AttributeError, KeyError)):
        toy.build(folder, stages=stage_of(read, monkeypatch, settings=("grid.cell_m",)))


def test_an_input_that_changes_while_it_is_read_is_refused(folder, monkeypatch):
    def interfere(context):
        (context.cache_directory / "half read").touch()
        context.inputs["daily"][0].write_text("6")

    with pytest.raises(InputError, match=r"rain\.txt: this file changed during the build"):
        toy.build(folder, stages=stage_of(interfere, monkeypatch, inputs=("daily",)))
    assert not list(folder.rglob("half read"))
    assert not toy.visible(folder / "build")


def test_a_missing_input_is_refused_before_anything_is_made(folder):
    with pytest.raises(InputError, match=r"rian\.txt: no such file"):
        toy.build(folder, daily=folder / "rian.txt")
    assert not (folder / "build").exists()


def test_how_many_jobs_were_reused_reruns_no_later_stage(folder, ran, monkeypatch):
    def read_by_jobs(context):
        (text,) = context.map(Path.read_text, [(context.inputs["daily"][0],)], "files read")
        context.output("work/rain").write_text(text)

    monkeypatch.setattr(toy, "read", read_by_jobs)
    ran(folder)
    assert manifest_of(folder)["stages"]["read"] == {"files_read": 1, "files_reused": 0}
    shutil.rmtree(folder / "build/.raingrid/stages/read")
    assert ran(folder) == ["read"]
    assert manifest_of(folder)["stages"]["read"] == {"files_read": 0, "files_reused": 1}


def test_the_manifests_libraries_made_every_stage(folder, ran, monkeypatch):
    ran(folder)
    monkeypatch.setattr(metadata, "version", lambda name: "99")
    digests.installed_libraries.cache_clear()
    try:
        assert ran(folder, years=(2, 50)) == ALL
    finally:
        digests.installed_libraries.cache_clear()
    assert manifest_of(folder)["libraries"]["numpy"] == "99"


def test_nothing_published_shows_the_makers_folders(folder, tmp_path, monkeypatch):
    def tell_tales(context):
        paths = context.inputs["daily"]
        logging.getLogger("raingrid.toy").warning("%s and %s are odd", paths[0], paths[-1])
        context.facts["source"] = str(paths[0])

    names = ["old/rain.txt", "new/rain.txt", "gauges/deep/a.txt", "loose/b.txt"]
    for name in names:
        (tmp_path / "private" / name).parent.mkdir(parents=True)
        (tmp_path / "private" / name).write_text(name)
    given = [tmp_path / "private" / name for name in (*names[:2], "gauges", "loose/*.txt")]
    toy.build(folder, stages=stage_of(tell_tales, monkeypatch, inputs=("daily",)), daily=given)
    text, manifest = (folder / "build/manifest.json").read_text(), manifest_of(folder)
    assert "private" not in text and tmp_path.name not in text
    assert list(manifest["inputs"]["daily"]) == [*names[:3], "b.txt"]
    assert manifest["settings"]["inputs"]["daily"] == [*names[:2], "gauges", "*.txt"]
    assert manifest["warnings"] == ["old/rain.txt and b.txt are odd"]
    assert located_settings(folder / "build", manifest)["inputs"]["daily"] == given


def test_a_builds_inputs_are_found_after_it_or_its_project_has_moved(folder, tmp_path):
    def inputs_of(build):
        return located_settings(build, read_manifest(build)[1])["inputs"]["daily"]

    toy.build(folder)
    alone = shutil.copytree(folder / "build", tmp_path / "alone")
    assert inputs_of(alone) == [folder / "rain.txt"]
    moved = folder.rename(tmp_path / "moved")
    assert inputs_of(moved / "build") == [moved / "rain.txt"]
    shutil.rmtree(alone / ".raingrid")
    with pytest.raises(InputError, match=r"where its inputs are.*config"):
        inputs_of(alone)
    old = {"settings": {"inputs": {"daily": [str(moved / "rain.txt")], "saar": []}}}
    assert located_settings(alone, old) == old["settings"]
