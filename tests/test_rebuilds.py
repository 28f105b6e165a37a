"""Whatever is done to the inputs, a rebuild equals a cold build. The rain is made up."""

import json
import os
import random
import shutil

import numpy as np
import pandas as pd
import pytest

import raingrid
from raingrid.errors import InputError
from raingrid.methods.config import load_settings
from raingrid.storage.paths import expand
from raingrid.storage.scores import fingerprint, scored_inputs

DAYS = pd.date_range("2001-01-01", "2012-12-31").strftime("%Y-%m-%d")
LISTED, RECORDED = 12, 8
CONFIG = """
method = "gumbel"
[inputs]
stations = "stations.csv"
daily = "daily"
[grid]
crs = "EPSG:32631"
cell_m = 10000
[maxima]
durations = ["1d", "2d"]
[outputs]
directory = "build"
durations = ["1d"]
return_periods = [2, 10]
"""


def write_project(folder):
    """Each gauge is known only by its folder's name."""
    chance = np.random.default_rng(0)
    storms = chance.gamma(0.3, 9, len(DAYS))
    for gauge in range(RECORDED):
        rain = (storms * chance.gamma(8, 1 / 8, len(DAYS))).round(1)
        (folder / f"daily/G{gauge:02}").mkdir(parents=True)
        table = pd.DataFrame({"date": DAYS, "rain_mm": rain})
        table.to_csv(folder / f"daily/G{gauge:02}/rain.csv", index=False)
    places = chance.integers(0, 40_000, (LISTED, 2)) + np.array([480_000, 5_000_000])
    rows = [f"G{gauge:02},{east},{north}\n" for gauge, (east, north) in enumerate(places)]
    (folder / "stations.csv").write_text("".join(["station_id,easting,northing\n", *rows]))
    (folder / "config.toml").write_text(CONFIG)
    return folder


def any_file(project, chance):
    return chance.choice(sorted(project.glob("daily/**/*.csv")))


def edit_keeping_size_and_date(project, chance):
    path = any_file(project, chance)
    before = path.stat()
    path.write_text(path.read_text().replace(f",1{chance.randrange(10)}.", ",41.", 3))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def cut_short(project, chance):
    path = any_file(project, chance)
    path.write_text("".join(path.read_text().splitlines(True)[: -chance.randrange(1, 400)]))


def split_in_two(project, chance):
    path = any_file(project, chance)
    header, *lines = path.read_text().splitlines(True)
    path.write_text("".join([header, *lines[: len(lines) // 2]]))
    path.with_stem(f"{path.stem}_more").write_text("".join([header, *lines[len(lines) // 3 :]]))


def rename_folder(project, chance):
    free = [n for gauge in range(LISTED) if not (n := project / f"daily/G{gauge:02}").exists()]
    any_file(project, chance).parent.rename(chance.choice(free))


def swap_folders(project, chance):
    first, second = chance.sample(sorted(project.glob("daily/G*")), 2)
    first.rename(project / "spare")
    second.rename(first)
    (project / "spare").rename(second)


def rename_file(project, chance):
    path = any_file(project, chance)
    path.rename(path.with_stem(f"G{chance.randrange(RECORDED, LISTED):02}"))


def move_station(project, chance):
    stations = pd.read_csv(project / "stations.csv")
    stations.loc[chance.randrange(RECORDED), "easting"] += 3000
    stations.to_csv(project / "stations.csv", index=False)


def damage_cache(project, chance):
    files = sorted(path for path in project.glob("build/.raingrid/**/*") if path.is_file())
    for path in chance.sample(files, 12):
        content = path.read_bytes()
        path.unlink()  # or the published file that is linked to it would change too
        path.write_bytes(content[: len(content) // 2] + b"?" + content[len(content) // 2 + 1 :])


def move_project(project, chance):
    return project.rename(project.with_name(f"project {chance.random()}"))


CHANGES = [
    edit_keeping_size_and_date,
    cut_short,
    split_in_two,
    rename_folder,
    swap_folders,
    rename_file,
    move_station,
    damage_cache,
    move_project,
]


def outcome(project):
    """What a build gives, less what tells of the build before it; or else why it was refused."""
    try:
        manifest = raingrid.build(project / "config.toml").manifest
    except InputError as error:
        return error.cause
    with_history = ("changes.json", "report.html", ".gpkg")
    files = [name for name in manifest["files"] if not name.endswith(with_history)]
    kept = {key: manifest[key] for key in ("build_id", "warnings", "inputs", "settings")}
    return kept | {name: (project / "build" / name).read_bytes() for name in files}


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 3))])
def test_a_rebuild_equals_a_cold_build(tmp_path, seed):
    chance, project = random.Random(seed), write_project(tmp_path / "project")
    ids = [outcome(project)["build_id"]]
    for change in chance.sample(CHANGES, len(CHANGES)):
        project = change(project, chance) or project
        cold = shutil.copytree(project, tmp_path / "cold", ignore=shutil.ignore_patterns("build"))
        rebuilt = outcome(project)
        assert rebuilt == outcome(cold), change.__name__
        ids += [rebuilt["build_id"]] if isinstance(rebuilt, dict) else []
        shutil.rmtree(cold)
    assert len(set(ids)) > 3  # the changes were felt


def test_scores_are_shown_only_for_the_inputs_and_code_that_gave_them(tmp_path, monkeypatch):
    def tested(project):
        settings = load_settings(project / "config.toml")
        inputs = {key: expand(getattr(settings.inputs, key)) for key in scored_inputs(settings)}
        return fingerprint(settings, inputs)

    def shows_verdict(project):
        page = raingrid.build(project / "config.toml").directory / "report.html"
        return "A made-up verdict" in page.read_text("utf-8")

    project = write_project(tmp_path / "project")
    (project / "build").mkdir()
    saved = {"fingerprint": tested(project), "verdict": ["A made-up verdict"], "scores": []}
    (project / "build/validation.json").write_text(json.dumps(saved))
    project = project.rename(tmp_path / "moved")
    assert shows_verdict(project)
    with monkeypatch.context() as patch:
        patch.setattr("raingrid.storage.digests.product_version", lambda: "other code")
        assert not shows_verdict(project)
    (project / "daily/G00").rename(project / "daily/G11")
    assert not shows_verdict(project)
