"""The ``raingrid`` command: its subcommands, its log and its exit status."""

import codecs
import gc
import io
import logging
import os
import stat
import sys
from importlib import import_module
from typing import Annotated, TextIO

import typer

from raingrid import __version__
from raingrid.cli.usage import PlainCommand, PlainGroup
from raingrid.errors import NO_ROOM, InputError
from raingrid.parallel import share_one_heap

# In the order of --help. Only the one that is called is imported.
_BY_JOB = {
    "Start here": {
        "site": "site:site",
        "init": "init:init",
        "fetch": "fetch:fetch",
        "build": "build:build",
        "point": "queries:point",
        "demo": "build:demo",
    },
    "Design": {
        "catchments": "queries:catchments",
        "storm": "storms:storm",
        "idf": "storms:idf",
        "rarity": "queries:rarity",
        "risk": "queries:risk",
    },
    "Hand in": {
        "sheet": "sheet:sheet",
        "plot": "plots:plot",
        "export": "build:export",
    },
    "Review": {
        "validate": "validate:validate",
        "explain": "queries:explain",
        "gauge": "analyses:gauge",
        "audit": "analyses:audit",
        "diff": "diff:diff",
    },
    "Measure from your own records": {
        "sliding-factors": "analyses:sliding_factors",
        "profiles": "storms:profiles",
        "areal-reduction": "analyses:areal_reduction",
        "wetness": "analyses:wetness",
    },
    "Older methods, with no build": {
        "tn40": "older_methods:tn40",
        "gumbel": "older_methods:gumbel",
    },
}
_COMMANDS = {name: (job, target) for job, own in _BY_JOB.items() for name, target in own.items()}


def run() -> None:
    """``main`` as a process of its own."""
    _restart_in_utf8()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Otherwise the locale, which under a scheduler may be ASCII, chooses a CSV's encoding.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    # Imports make many lasting objects, which need no search for cycles, now or at exit.
    gc.set_threshold(200_000)
    share_one_heap()
    try:
        main()
    finally:
        gc.freeze()


def _restart_in_utf8() -> None:
    """Configs and GDAL spell paths in UTF-8, but Python fixes its own spelling as it starts."""
    is_utf8 = codecs.lookup(sys.getfilesystemencoding()).name == "utf-8"
    if not is_utf8 and "utf8" not in sys._xoptions:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 for success, 2 for a fault in the user's input and 1 for any other failure."""
    arguments = sys.argv[1:] if arguments is None else arguments
    log = logging.getLogger("raingrid")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_PlainFormatter(timed=_is_file(sys.stderr)))
    handler.addFilter(_EachWarningOnce())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        _application(arguments)(arguments, prog_name="raingrid")
    except InputError as error:
        log.error("%s", error)
        sys.exit(2)
    except OSError as error:  # a full disk or a missing permission needs no traceback
        log.error("%s", _describe(error))
        sys.exit(1)
    except MemoryError as error:
        log.error("out of memory (%s); lower compute.workers or compute.chunk_cells", error)
        sys.exit(1)
    finally:
        log.removeHandler(handler)


def _describe(error: OSError) -> str:
    if error.errno in NO_ROOM:
        path = error.filename or "the output"
        return f"{path}: cannot be written: {error.strerror}. Make room, and run the command again"
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


class _EachWarningOnce(logging.Filter):
    """Maps made from the same gauges meet the same oddities."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno != logging.WARNING:
            return True
        is_new = record.getMessage() not in self._seen
        self._seen.add(record.getMessage())
        return is_new


def _is_file(stream: TextIO) -> bool:
    """A terminal needs no timestamps, and whatever reads a pipe, such as journald, adds its own."""
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except (OSError, ValueError):
        return False


class _PlainFormatter(logging.Formatter):
    def __init__(self, timed: bool) -> None:
        super().__init__()
        self._timed = timed

    def format(self, record: logging.LogRecord) -> str:
        prefix = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        time = self.formatTime(record, "%Y-%m-%dT%H:%M:%S%z ") if self._timed else ""
        return time + prefix + record.getMessage()


def _application(arguments: list[str]) -> typer.Typer:
    # The matrices here are small, and idle BLAS threads spin on the cores that dask needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    application = typer.Typer(
        cls=PlainGroup,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    application.callback()(_root)
    called = [name for name in arguments[:1] if name in _COMMANDS]
    for name in called or _COMMANDS:
        job, target = _COMMANDS[name]
        module, function = target.split(":")
        application.command(name, cls=PlainCommand, rich_help_panel=job)(
            getattr(import_module(f"raingrid.cli.{module}"), function)
        )
    return application


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"raingrid {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Design rainfall and IDF curves from rain gauges, rainfall grids or published tables.

    One gauge: `raingrid site`. A network or a grid: `raingrid init`, and then `raingrid build`.
    """
