"""Cheap stages that stand in for real ones in tests of the cache and of publishing."""

import logging
import sys
from pathlib import Path

from raingrid.building import run_stages
from raingrid.config.settings import Settings
from raingrid.engine.stage import Stage
from raingrid.errors import InputError

STAGES = [
    Stage("read", "toy_stages:read", inputs=("daily",)),
    Stage("scale", "toy_stages:scale", after=("read",), settings=("grid.cell_m",)),
    Stage("spread", "toy_stages:spread", after=("scale",), settings=("outputs.return_periods",)),
]


def read(context):
    text = "".join(path.read_text() for path in context.inputs["daily"])
    if "bad" in text:
        raise InputError("bad rain")
    if "odd" in text:
        logging.getLogger("raingrid.toy").warning("odd rain")
    context.output("work/rain").write_text(text.split()[0])
    context.output("notes.txt").write_text(text)


def scale(context):
    rain = float(context.earlier_files["work/rain"].read_text())
    context.output("scaled.txt").write_text(str(rain * context.settings.grid.cell_m))
    context.facts["rain"] = rain


def spread(context):
    scaled = context.earlier_files["scaled.txt"].read_text()
    for years in context.settings.outputs.return_periods:
        folder = "depths" if years < 100 else "rare"
        context.output(f"{folder}/{years:g}.txt").write_text(f"{scaled} {years:g}")


def build(folder, *, years=(2, 10), cell_m=1, until=None, stages=STAGES, **inputs):
    """Build folder/rain.txt into folder/build."""
    settings = Settings(
        inputs={"daily": folder / "rain.txt", **inputs},
        grid={"cell_m": cell_m},
        outputs={"directory": folder / "build", "return_periods": years},
    )
    run_stages(settings, stages, until)


def visible(folder):
    """The content of every file that a user sees."""
    shown = [path for path in folder.glob("*") if path.name != ".raingrid"]
    paths = [*shown, *(path for top in shown for path in top.rglob("*"))]
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in paths if path.is_file()
    }


def _build_until_killed(folder, fatal_step):
    """A rebuild that gets SIGKILL just before its nth change to the disk."""
    import os
    import signal

    steps = 0

    def step(event, arguments):
        nonlocal steps
        is_write = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        # To make a folder that is there changes nothing, so it is no step of its own.
        is_new_folder = event == "os.mkdir" and not os.path.isdir(arguments[0])  # noqa: PTH112
        if is_write or is_new_folder or event in ("os.rename", "os.link", "os.remove", "os.rmdir"):
            steps += 1
            if steps == fatal_step:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(step)
    build(folder, years=(2, 5), cell_m=3)


def _serve_kills():
    """For each line of input, fork a doomed build and print how it ended. Forks start quickly."""
    import gc
    import os
    import traceback

    from raingrid.storage.digests import code_digest

    code_digest()
    sys.dont_write_bytecode = True
    os.fsync = lambda _: None  # slow, and only a power cut could tell
    gc.disable()  # a collection would copy every page of a fork
    for line in sys.stdin:
        folder, fatal_step = line.rstrip("\n").split("\t")
        if child := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
            continue
        try:
            _build_until_killed(Path(folder), int(fatal_step))
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)


if __name__ == "__main__":
    _serve_kills()
