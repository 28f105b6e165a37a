"""What every command shares: its help, its failures and its start."""

import errno
import os
import re
import subprocess
import sys

import pytest

from raingrid.cli.main import _COMMANDS
from raingrid.demo import files


@pytest.mark.parametrize("command", [(), *zip(_COMMANDS)], ids=" ".join)
def test_help_shows_no_python_type(run, command):
    text = run(*command, "--help")
    assert "Usage" in text
    assert not re.findall(r"<[\w\[\]|, ]+>|list\[", text)


def test_a_full_disk_names_the_path(run, tmp_path, monkeypatch):
    def fill(directory):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(files, "write_demo", fill)
    assert f"{tmp_path}: cannot be written: No space" in run("demo", tmp_path, status=1)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, paths do not follow the locale")
def test_paths_with_accents_work_in_an_ascii_locale(tmp_path):
    folder = tmp_path / "Málainn"
    folder.mkdir()
    (folder / "báisteach.csv").write_text("id,lon,lat,date,rain\nA,-7,55,2001-01-01,1\n")
    config = '[inputs]\ndaily = "báisteach.csv"\n[outputs]\ndirectory = "léarscáil"\n'
    (folder / "config.toml").write_text(config, encoding="utf-8")
    command = [sys.executable, "-m", "raingrid", "build", folder / "config.toml", "--until=records"]
    in_ascii = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    ended = subprocess.run(command, env=os.environ | in_ascii, capture_output=True)
    assert ended.returncode == 0, ended.stderr
    assert "báisteach.csv" in (folder / "léarscáil/manifest.json").read_text("utf-8")


def test_help_groups_the_commands_with_a_newcomers_first(run):
    text = run("--help")
    places = [text.index(words) for words in ("Start here", " point ", "Design ─", " storm ")]
    assert places == sorted(places)


def test_a_log_that_goes_to_a_file_has_timestamps(tmp_path):
    command = [sys.executable, "-m", "raingrid", "build", tmp_path / "absent.toml"]
    with (tmp_path / "log").open("w") as log:
        subprocess.run(command, stderr=log, check=False)
    assert re.match(r"\d{4}-\d\d-\d\dT[\d:]{8}[+-]\d{4} error: ", (tmp_path / "log").read_text())
    assert subprocess.run(command, capture_output=True, check=False).stderr.startswith(b"error: ")
