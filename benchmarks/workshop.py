"""What the benchmarks of speed share: their inputs, a scratch folder, and ways to build."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path

from measuring import Cost, measure, median

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
RAINGRID = sys.executable, "-m", "raingrid"
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
FILES = {
    "ireland": {
        "stations": "StationDetails.csv",
        "daily": "daily",
        "monthly": "monthly",
        "elevation": "dem.tif",
        "boundary": "coast.gpkg",
        "catchments": "catchments.geojson",
    },
    "us_contiguous": {"stations": "stations.csv", "daily": "daily", "elevation": "dem.tif"},
}
SMALL_SHARE = 10  # a small run takes one gauge in this many


class Workshop:
    def __init__(self, inputs: Path, scratch: Path, small: bool, runs: int = 3) -> None:
        self._inputs, self.scratch, self.small = inputs, scratch, small
        self.runs = 1 if small else runs
        self.data = inputs  # holds the single gauges' records

    def size(self, count: int) -> int:
        return count // SMALL_SHARE if self.small else count

    def inputs(self, network: str, small: bool = False) -> Path:
        """The folder of a real network's inputs, or of a sample of its gauges."""
        whole, sample = self._inputs / network, self.scratch / f"sample of {network}"
        if not (whole / "daily").is_dir():
            sys.exit(f"{whole} lacks its inputs: see docs/explanation/performance.md.")
        if (small or self.small) and not sample.exists():
            for name in FILES[network].values():
                paths = sorted((whole / name).glob("*"))[::SMALL_SHARE] or [whole / name]
                for path in paths:
                    link = sample / path.relative_to(whole)
                    link.parent.mkdir(parents=True, exist_ok=True)
                    link.symlink_to(path)
        return sample if small or self.small else whole

    def real(self, network: str, folder: Path | None = None) -> list[object]:
        """The arguments that build a real network, from this folder or its usual one."""
        folder = folder or self.inputs(network)
        paths = (f"--set=inputs.{key}={folder / name}" for key, name in FILES[network].items())
        return [ROOT / "configs" / f"{network}.toml", *paths]

    def made_up(self, gauges: int) -> Path:
        """The config of a made-up network."""
        folder = self.scratch / f"made up {gauges}"
        if not folder.exists():
            measure(sys.executable, HERE / "made_up_network.py", folder, gauges)
        return folder / "config.toml"

    def build(
        self, name: str, *arguments: object, environment: Mapping[str, str] | None = None
    ) -> Cost:
        """Build, or rebuild, in the scratch folder of that name."""
        directory = f"--set=outputs.directory={self.scratch / name}"
        return measure(*RAINGRID, "build", *arguments, directory, environment=environment)

    def cold(self, *arguments: object, environment: Mapping[str, str] | None = None) -> Cost:
        """Build from nothing, in the folder named cold."""
        shutil.rmtree(self.scratch / "cold", ignore_errors=True)
        return self.build("cold", *arguments, environment=environment)

    @cached_property
    def irish_atlas(self) -> Path:
        """An untimed build, which also compiles the kernels and warms the disk cache."""
        self.build("atlas", *self.real("ireland"))
        return self.scratch / "atlas"

    @cached_property
    def cold_ireland(self) -> Cost:
        assert self.irish_atlas.exists()
        return median(self.cold(*self.real("ireland")) for _ in range(self.runs))

    def release(self, commit: str) -> dict[str, str]:
        """The environment in which ``python -m raingrid`` runs that commit's source."""
        packed = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "pipeline"])
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(self.scratch / commit, filter="data")
        return {"PYTHONPATH": str(self.scratch / commit / "pipeline")}

    def fresh_install(self) -> dict[str, str]:
        """The environment of a copy of this source that has never run. Its libraries have."""
        folder = self.scratch / "installed"
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(ROOT / "pipeline", folder, ignore=shutil.ignore_patterns("__pycache__"))
        return {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "compiled")}

    @contextmanager
    def cluster(self, workers: int) -> Iterator[str]:
        """The address of a dask scheduler on loopback, with worker processes of one thread."""
        contact = self.scratch / f"scheduler{workers}.json"
        contact.unlink(missing_ok=True)  # or an earlier run's address would be read
        shared = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        worker = ["--nthreads=1", "--no-nanny", f"--local-directory={self.scratch}"]
        commands = [["scheduler", "--port=0"], *[["worker", *worker]] * workers]
        with ExitStack() as stack:
            for command in commands:
                words = [sys.executable, "-m", "dask", *command, *shared]
                process = subprocess.Popen(
                    [*words, f"--scheduler-file={contact}"],
                    stderr=subprocess.DEVNULL,
                    env=ONE_THREAD,
                )
                stack.enter_context(process)
                stack.callback(process.kill)
            yield _address_in(contact)


def _address_in(contact: Path) -> str:
    for _ in range(600):
        try:
            return json.loads(contact.read_text())["address"]
        except (FileNotFoundError, ValueError):
            time.sleep(0.1)
    sys.exit("The dask scheduler did not start.")
