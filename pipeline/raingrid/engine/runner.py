"""Runs each stage whose result is not in the cache, showing it only what it declared."""

import copy
import logging
import pkgutil
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from raingrid.config.settings import Settings
from raingrid.engine.cache import Cache, StageResult
from raingrid.engine.logs import collected_warnings
from raingrid.engine.stage import Context, Stage
from raingrid.errors import InputError
from raingrid.storage.digests import Digests, code_digest, digest_of, inputs_digest
from raingrid.storage.json_files import plain
from raingrid.storage.locations import ShortNames
from raingrid.storage.paths import remove

log = logging.getLogger(__name__)

Table = TypeVar("Table", bound=BaseModel)
Results = dict[str, StageResult]


class Runner:
    """One pass over a build's stages."""

    def __init__(
        self,
        settings: Settings,
        inputs: dict[str, list[Path]],
        state: Path,
        before_running: Callable[[], object],
    ) -> None:
        self.inputs = inputs
        self.digests = Digests(state / "digests.json")
        self.cache = Cache(state, self.digests)
        self.results: Results = {}
        files = (path for paths in inputs.values() for path in paths)
        self.names = ShortNames(_paths_in(settings.model_dump()), files, settings.outputs.directory)
        self._settings, self._before_running = settings, before_running
        self._ancestors: dict[str, set[str]] = {}

    def update(self, stage: Stage, arguments: tuple = (), arguments_key: Any = None) -> StageResult:
        """``arguments`` follow the stage's context, and ``arguments_key`` stands for them."""
        started = time.monotonic()
        earlier = self._earlier(stage)
        key = digest_of([self._key(stage, earlier), arguments_key])
        cached = self.cache.find(stage.name, key, _digests_by_name(earlier))
        result = self.results[stage.name] = cached or self._run(stage, arguments, key, earlier)
        verb = "reused" if cached else "ran"
        log.info("%-12s %-6s %6.1f s", stage.name, verb, time.monotonic() - started)
        return result

    def _earlier(self, stage: Stage) -> Results:
        """The stages that it comes after, and those that they come after."""
        names = set(stage.after).union(*(self._ancestors.get(name, ()) for name in stage.after))
        self._ancestors[stage.name] = names
        if missing := names - set(self.results):
            raise ValueError(f"stage {stage.name} is planned before {sorted(missing)}")
        return {name: result for name, result in self.results.items() if name in names}

    def _key(self, stage: Stage, earlier: Results) -> list[Any]:
        inputs = {key: self.inputs[key] for key in stage.inputs}
        settings = vars(_only(self._settings, stage.settings))
        build = self._settings.outputs.directory
        return [
            code_digest(),
            inputs_digest(inputs, settings, build, self.digests.of_input),
            stage.function,
            stage.arguments,
            {name: [each.names, each.facts, each.warnings] for name, each in earlier.items()},
        ]

    def _run(self, stage: Stage, arguments: tuple, key: str, earlier: Results) -> StageResult:
        self._before_running()
        files = _WatchedFiles({n: r.path(n) for r in earlier.values() for n in r.names})
        facts = {name: {**r.facts, "warnings": r.warnings} for name, r in earlier.items()}
        job_directory = self.cache.job_directory(stage.name)
        folder = self.cache.start(stage.name)
        counts: Counter[str] = Counter()

        def map_jobs(function: Callable[..., Any], jobs: Iterable[tuple], what: str) -> list[Any]:
            from raingrid.engine.jobs import CachedJobs  # which needs pandas, slow to import

            return CachedJobs(job_directory, self.digests.of_input, counts)(function, jobs, what)

        context = Context(
            settings=_only(self._settings, (*stage.settings, "compute")),
            inputs={key: list(self.inputs[key]) for key in stage.inputs},
            digest=self.digests.of_input,
            earlier_files=files,
            earlier_facts=copy.deepcopy(facts),
            directory=folder / "files",
            cache_directory=job_directory,
            map=map_jobs,
        )
        try:
            with collected_warnings() as warnings, self._steady_inputs(stage, job_directory):
                pkgutil.resolve_name(stage.function)(context, *stage.arguments, *arguments)
            read = {n: d for n, d in _digests_by_name(earlier).items() if n in files.asked_for}
            outcome = {"facts": plain(context.facts), "warnings": warnings, "counts": counts}
            return self.cache.finish(folder, key, read, **self.names.within(outcome))
        except BaseException:
            remove(folder)  # gives the space back to a full disk
            raise

    @contextmanager
    def _steady_inputs(self, stage: Stage, job_directory: Path) -> Iterator[None]:
        """Refuse what was made from a file while it was being written."""
        try:
            yield
        finally:
            for path in (path for key in stage.inputs for path in self.inputs[key]):
                if part := self.digests.changed_part(path):
                    remove(job_directory)
                    raise InputError("this file changed during the build; build again", part)


class _WatchedFiles(Mapping[str, Path]):
    """Earlier files by name. It notes which are asked for, as only those can affect the stage."""

    def __init__(self, files: Mapping[str, Path]) -> None:
        self._files = dict(files)
        self.asked_for: set[str] = set()

    def __getitem__(self, name: str) -> Path:
        path = self._files[name]
        self.asked_for.add(name)
        return path

    def __contains__(self, name: object) -> bool:
        return name in self._files

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)

    def __reduce__(self) -> tuple[Any, ...]:
        self.asked_for.update(self._files)  # a copy in another process cannot be watched
        return dict, (self._files,)


def _only(table: Table, keys: Iterable[str]) -> Table:
    """A copy on which any setting but these dotted keys raises AttributeError."""
    wanted: dict[str, list[str]] = {}
    for key in keys:
        name, _, rest = key.partition(".")
        wanted.setdefault(name, []).append(rest)
    shown = table.model_copy()
    vars(shown).clear()
    for name, rests in wanted.items():
        value = getattr(table, name)
        vars(shown)[name] = value if "" in rests else _only(value, rests)
    return shown


def _paths_in(value: Any) -> list[Path]:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [path for item in value for path in _paths_in(item)]
    return [value] if isinstance(value, Path) else []


def _digests_by_name(results: Results) -> dict[str, str]:
    return {name: digest for result in results.values() for name, digest in result.files.items()}
