"""A build from start to finish."""

import logging
import os
import time
from collections.abc import Mapping
from contextlib import ExitStack
from functools import cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import raingrid
from raingrid.config.running import Publish
from raingrid.config.settings import Settings
from raingrid.engine.publish import Publisher, recover
from raingrid.engine.runner import Runner
from raingrid.engine.stage import Stage
from raingrid.engine.workers import use_scheduler
from raingrid.errors import InputError, writing
from raingrid.methods.config import load_settings
from raingrid.stages import changes, manifest, plan
from raingrid.stages.grid_settings import settle_grid
from raingrid.storage.locations import note_locations
from raingrid.storage.locking import locked
from raingrid.storage.manifest import LOCK, STATE_FOLDER
from raingrid.storage.paths import expand

if TYPE_CHECKING:
    from raingrid.atlas.atlas import Atlas

log = logging.getLogger(__name__)


@overload
def build(
    config: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    until: None = None,
    scheduler: str | None = None,
) -> "Atlas": ...
@overload
def build(
    config: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    until: str | None = None,
    scheduler: str | None = None,
) -> "Atlas | None": ...
def build(
    config: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    until: str | None = None,
    scheduler: str | None = None,
) -> "Atlas | None":
    """Bring a config's build up to date, and open it.

    Only what is out of date is done again, and the last build stands until the new one is whole.

    Parameters
    ----------
    config
        A TOML config, such as ``raingrid init`` writes.
    overrides
        Settings that replace the config's, by dotted key, such as ``{"grid.cell_m": 500}``.
    until
        The stage to stop after, such as ``"maxima"``.
    scheduler
        The address of a dask.distributed scheduler whose workers should do the work.

    Returns
    -------
    Atlas or None
        The finished build, or None if ``until`` is given.

    Raises
    ------
    InputError
        For bad input or settings, or a change that ``[publish]`` holds back.

    Examples
    --------
    >>> raingrid.build("demo/config.toml", {"outputs.directory": "checked"}, until="maxima")
    >>> from pathlib import Path
    >>> Path("checked/quality.csv").exists()
    True
    """
    settings = load_settings(Path(config), overrides)
    update(settings, until, scheduler)
    return None if until else raingrid.open(settings.outputs.directory)


def update(settings: Settings, until: str | None = None, scheduler: str | None = None) -> None:
    """The same without opening the result, which needs libraries that are slow to import."""
    settings = settle_grid(settings)
    stages = [
        *plan.plan(settings.method, bool(settings.inputs.gridded)),
        changes.CHANGES,
        plan.REPORT,
    ]
    names = [stage.name for stage in stages]
    if until is not None and until not in names:
        raise InputError(f"no stage is named {until!r}; the stages are {', '.join(names)}")
    try:
        for path in (settings.outputs.directory, *chain(*vars(settings.inputs).values())):
            os.fsencode(path)
        run_stages(settings, stages, until, scheduler)
    except UnicodeEncodeError as error:  # from Python in a bare locale, or from GDAL
        if os.sep not in error.object:
            raise
        cause = "this name must be in UTF-8, and Python started with PYTHONUTF8=1"
        raise InputError(cause, error.object) from error


def run_stages(
    settings: Settings, stages: list[Stage], until: str | None = None, scheduler: str | None = None
) -> None:
    """Run these stages where they are out of date, and publish their files."""
    started = time.monotonic()
    if until == stages[-1].name:
        until = None
    elif until:
        stages = stages[: [stage.name for stage in stages].index(until) + 1]
    # Before anything is made, so that a mistyped path is refused at once and leaves nothing.
    keys = dict.fromkeys(key for stage in stages for key in stage.inputs)
    inputs = {key: _input_files(settings, key) for key in keys}
    directory = settings.outputs.directory.resolve()
    with writing(directory), locked(directory, LOCK, "build"), ExitStack() as stack:

        @cache
        def connect() -> None:
            stack.enter_context(use_scheduler(scheduler, settings.compute.workers))

        recover(directory)
        runner = Runner(settings, inputs, directory / STATE_FOLDER, before_running=connect)
        stack.callback(runner.digests.save)
        publisher = Publisher(directory, runner.digests)
        publisher.check_inputs(path for paths in inputs.values() for path in paths)
        for stage in stages:
            if stage.name == changes.CHANGES.name:
                _record_changes(stage, runner, publisher, settings.publish)
            else:
                is_report = stage.name == plan.REPORT.name
                shown = (manifest.build_id(runner.results),) if is_report else ()
                result = runner.update(stage, shown, arguments_key=shown)
                publisher.check_names_are_free(result.published)
        outcome = _publish(settings, runner, publisher, until)
    log.info("%s (%.1f s)", outcome, time.monotonic() - started)
    for result in runner.results.values():
        for line in result.facts.get("left_out", []):
            log.warning("%s", line)


def _input_files(settings: Settings, key: str) -> list[Path]:
    if key == "validation":  # which `raingrid validate` leaves in the build's folder
        return list(settings.outputs.directory.glob("validation.json"))
    return expand(getattr(settings.inputs, key))


def _record_changes(stage: Stage, runner: Runner, publisher: Publisher, limits: Publish) -> None:
    new_id = manifest.build_id(runner.results)
    ids = [changes.predecessor(publisher, new_id), new_id]
    result = runner.update(stage, (publisher, new_id), arguments_key=ids)
    summary = result.facts["summary"]
    if summary and publisher.manifest and publisher.manifest["build_id"] != new_id:
        from raingrid.atlas.changes import describe, loss_warning

        for sentence in describe(summary):
            log.info("  %s", sentence)
        if warning := loss_warning(summary):
            log.warning("%s", warning)
        changes.check_limits(summary, limits)


def _publish(settings: Settings, runner: Runner, publisher: Publisher, until: str | None) -> str:
    """Returns the last line of the log."""
    results, directory = runner.results, publisher.directory
    if until and publisher.is_complete:
        folder = results[until].path("")
        return (
            f"Stopped after {until}, whose files are in {folder}; the finished build is untouched"
        )
    new = manifest.compose(
        settings,
        runner,
        until=until,
        replaces=changes.predecessor(publisher, manifest.build_id(results)),
    )
    files = {name: result.path(name) for result in results.values() for name in result.published}
    is_new = publisher.publish(files, new)
    note_locations(directory, vars(settings.inputs))
    runner.cache.mark_published(results, drop_others=until is None)
    if not is_new:
        return f"Nothing to do: {directory} is up to date"
    what = f"the stages up to {until}" if until else f"build {new['build_id']}"
    return f"Published {what} in {directory}"
