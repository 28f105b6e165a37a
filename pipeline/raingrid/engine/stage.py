"""What a stage declares, and what it is handed when it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raingrid.parallel import JobMap, in_turn

if TYPE_CHECKING:
    from raingrid.config.settings import Settings


@dataclass(frozen=True)
class Stage:
    """A step of a build. It reruns when anything that it declares here changes."""

    name: str
    function: str  # "module:function", imported only if the stage has to run
    after: tuple[str, ...] = ()  # the stages whose files and metadata it reads
    inputs: tuple[str, ...] = ()  # keys of [inputs]
    settings: tuple[str, ...] = ()  # tables or keys, such as "period" or "grid.cell_m"
    arguments: tuple[str, ...] = ()  # for the function, after its context


@dataclass
class Context:
    """A running stage's view of the build. It shows only what the stage declared.

    Files are named by their place in the build, such as ``parameters/saar.tif``. Those under
    ``work/`` pass between stages and are not published. Warnings that a stage logs go into the
    manifest, as does its metadata in ``facts``, under ``stages.NAME``. Any ``facts["flags"]`` are
    true of the whole atlas, and go in the tags of every raster written from then on.
    """

    settings: "Settings"  # [compute] is always there
    inputs: Mapping[str, list[Path]]
    digest: Callable[[Path], str]  # of an input file's content
    earlier_files: Mapping[str, Path]
    earlier_facts: Mapping[str, dict[str, Any]]  # by stage
    directory: Path
    cache_directory: Path  # outlives the run, for a stage's own finer cache
    facts: dict[str, Any] = field(default_factory=dict)
    map: JobMap = in_turn  # in a build: in parallel, and only the jobs that have changed

    def output(self, name: str) -> Path:
        """Where to write a file."""
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path
