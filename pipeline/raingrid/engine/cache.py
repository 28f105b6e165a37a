"""What stages wrote in earlier runs, kept in a hidden folder of the build."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raingrid.storage.digests import Digests, code_digest, digest_of
from raingrid.storage.json_files import read_json, write_json
from raingrid.storage.paths import PARTS, remove

_OF_EARLIER_RELEASES = ("memo", "draft", "trash", "stand_in.json")


@dataclass(frozen=True)
class StageResult:
    """One run of a stage."""

    folder: Path
    files: dict[str, str]  # digests, by place in the build
    facts: dict[str, Any]
    warnings: list[str]
    # Of jobs run and reused. They depend on what was cached, so no later stage sees them.
    counts: dict[str, int]

    @property
    def published(self) -> dict[str, str]:
        return {name: digest for name, digest in self.files.items() if not name.startswith("work/")}

    @property
    def names(self) -> list[str]:
        """The files that later stages may ask for. Each includes its linked parts."""
        return [name for name in self.files if f"{PARTS}/" not in name]

    def path(self, name: str) -> Path:
        return self.folder / f"files/{name}"


class Cache:
    """Holds at most two results of each stage, the published and the latest, and its jobs'."""

    def __init__(self, state: Path, digests: Digests) -> None:
        self._state, self._digests = state, digests
        self._stages, self._jobs = state / "stages", state / "jobs" / code_digest()

    def find(self, name: str, key: str, earlier: Mapping[str, str]) -> StageResult | None:
        """An undamaged result for this key, made from earlier files that are as they were."""
        for folder in self._folders(name):
            record = read_json(folder / "record.json")
            if record.get("key") != key or record.pop("digest", None) != digest_of(record):
                continue
            result = StageResult(folder, record["files"], **record["outcome"])
            # Published files are hard links to these, so an edit there shows here.
            if record["read"].items() <= earlier.items() and all(
                self._digests.holds(result.path(file), digest)
                for file, digest in result.files.items()
            ):
                return result
        return None

    def start(self, name: str) -> Path:
        """An empty folder for a run. It counts for nothing until ``finish`` records it."""
        published = read_json(self._state / "in_use.json").get(name)
        for folder in self._folders(name):
            if folder.name != published:
                remove(folder / "record.json")
                remove(folder)
        # Windows cannot remove a folder while a file in it is open, so its name may stay taken.
        taken = {folder.name for folder in self._folders(name)}
        number = min({str(each) for each in range(len(taken) + 1)} - taken)
        (self._stages / name / number / "files").mkdir(parents=True)
        return self._stages / name / number

    def finish(self, folder: Path, key: str, read: dict[str, str], **outcome: Any) -> StageResult:
        """Record a run. ``outcome`` is the facts, warnings and counts of its result."""
        root = folder / "files"
        paths = {p.relative_to(root).as_posix(): p for p in sorted(root.rglob("*")) if p.is_file()}
        files = {name: self._digests.of_new(path) for name, path in paths.items()}
        record = {"key": key, "read": read, "files": files, "outcome": outcome}
        write_json(record | {"digest": digest_of(record)}, folder / "record.json", None)
        return StageResult(folder, files, **outcome)

    def job_directory(self, name: str) -> Path:
        """For a stage's jobs. Those of other code are removed first, which frees their space."""
        (self._jobs / name).mkdir(parents=True, exist_ok=True)
        stale = [folder for folder in self._jobs.parent.iterdir() if folder != self._jobs]
        for path in (*stale, *(self._state / each for each in _OF_EARLIER_RELEASES)):
            remove(path)
        return self._jobs / name

    def mark_published(self, results: Mapping[str, StageResult], drop_others: bool) -> None:
        in_use = {name: result.folder.name for name, result in results.items()}
        if in_use != read_json(self._state / "in_use.json"):
            write_json(in_use, self._state / "in_use.json")
        if drop_others:
            for folder in list(self._stages.glob("*/*")):
                if in_use.get(folder.parent.name) != folder.name:
                    remove(folder)
            for folder in [*self._stages.glob("*"), *self._jobs.glob("*")]:
                if folder.name not in results:
                    remove(folder)

    def _folders(self, name: str) -> list[Path]:
        return sorted((self._stages / name).glob("*"))
