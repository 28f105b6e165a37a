"""Measure raingrid's speed and memory, and write the tables of docs/explanation/performance.md.

Compare figures only within one run, on a quiet machine.
"""

# This process imports nothing large: on Linux a child's peak memory starts at its parent's.
import argparse
import csv
import json
import math
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import Cost, describe_machine, measure, median
from workshop import HERE, ONE_THREAD, RAINGRID, ROOT, Workshop

PAGE = ROOT / "docs" / "explanation" / "performance.md"
RELEASE = "70f59f9"
TWELVE_RASTERS = (
    '--set=outputs.durations=["15min", "1h", "1d", "25d"]',
    "--set=outputs.return_periods=[2, 10, 100]",
    "--set=outputs.recurrence_intervals=[]",
)
SITES = {
    "Dodoma, daily": ("dodoma/daily.csv.gz", 35.77, -6.17),
    "Görlitz, 5-minute": ("goerlitz/series_5min.csv.gz", 14.95, 51.16),
}
NOT_ON_THE_PAGE = ("release", "gridded")  # the second writes its table on a page of its own
PHOENIX_PARK = 310_000, 236_100
FINE_CELL_M = 100
FEW_GAUGES, MANY_GAUGES, WARM_UP_GAUGES = 4000, 20_000, 200
CATCHMENTS = 5000

Lines = Iterator[str]  # of Markdown
HEADER = "| Job | Time, s | CPU time, s | Memory, GiB | Ratio |\n|---|--:|--:|--:|---|"


def row(job: str, cost: Cost, ratio: str = "") -> str:
    return f"| {job} | {cost.wall_s:.1f} | {cost.cpu_s:.1f} | {cost.peak_gib:.2f} | {ratio} |"


def faster(cost: Cost, other: Cost) -> str:
    return f"{other.wall_s / cost.wall_s:.2f} times as fast"


def build(shop: Workshop) -> Lines:
    """A cold Irish 2 km build against the plain script."""
    ours, rasters = shop.cold_ireland, depth_rasters(shop.irish_atlas)
    plain = shop.scratch / "plain"
    script = measure(sys.executable, HERE / "baseline.py", shop.inputs("ireland"), plain)
    if depth_rasters(plain) != rasters:
        sys.exit("The plain script and the build did not write the same set of rasters.")
    yield HEADER
    yield row("The plain script", script)
    yield row("`raingrid build`", ours, faster(ours, script))


def rebuild(shop: Workshop) -> Lines:
    """Irish rebuilds against a cold build: no change, a new month at one open gauge, and at all."""
    cold, whole, growing = shop.cold_ireland, shop.inputs("ireland"), shop.scratch / "growing"
    shutil.copytree(whole, growing)
    with (whole / "StationDetails.csv").open(encoding="utf-8", errors="replace") as file:
        open_ids = {cells[1] for cells in csv.reader(file) if "(null)" in cells[-2:]}
    paths = [p for p in sorted(growing.glob("*ly/*.csv")) if re.sub(r"\D", "", p.stem) in open_ids]
    # The real last months of each open gauge are held back, and then arrive one at a time.
    held_back = {path: [drop_last_month(path) for _ in range(shop.runs + 1)] for path in paths}

    def after_new_month(paths: list[Path]) -> Cost:
        for path in paths:
            with path.open("ab") as file:
                file.write(held_back[path].pop())
        return shop.build("rebuilt", *shop.real("ireland", growing))

    after_new_month([])
    daily = [path for path in paths if path.parent.name == "daily"]
    yield HEADER
    yield row("A cold build", cold)
    for job, changes in {
        "Nothing new": [[]] * shop.runs,
        "A new month at one gauge": [[path] for path in random.Random(0).sample(daily, shop.runs)],
        f"A new month at all {len(daily)} open gauges": [paths] * shop.runs,
    }.items():
        cost = median(map(after_new_month, changes))
        yield row(job, cost, f"{cost.wall_s / cold.wall_s:.2f} of a cold build's time")
    shop.cold(*shop.real("ireland", growing))
    require_equal(shop.scratch / "rebuilt", shop.scratch / "cold")


def continent(shop: Workshop) -> Lines:
    """A cold build of the contiguous United States, and the size of its folder."""
    shop.cold(*shop.real("us_contiguous", shop.inputs("us_contiguous", small=True)))  # compiles
    cost = median(shop.cold(*shop.real("us_contiguous")) for _ in range(shop.runs))
    built_mb, inputs_mb = size_mb(shop.scratch / "cold"), size_mb(shop.inputs("us_contiguous"))
    yield HEADER
    ratio = f"A folder of {built_mb:.0f} MB, {built_mb / inputs_mb:.2f} times the inputs"
    yield row("`raingrid build`", cost, ratio)


def release(shop: Workshop) -> Lines:
    """Cold Irish and US builds against an earlier commit's. Printed only."""
    earlier = shop.release(RELEASE)
    yield HEADER
    for network in ("ireland", "us_contiguous"):
        for environment in (earlier, None):  # compiles the kernels
            shop.cold(
                *shop.real(network, shop.inputs(network, small=True)), environment=environment
            )
        # In turn, so that a change in the machine's speed affects both alike.
        pairs = [
            [shop.cold(*shop.real(network), environment=each) for each in (earlier, None)]
            for _ in range(shop.runs)
        ]
        theirs, ours = map(median, zip(*pairs, strict=True))
        yield row(f"{network}, `{RELEASE}`", theirs)
        yield row(f"{network}, this version", ours, faster(ours, theirs))


def first(shop: Workshop) -> Lines:
    """The first build after installing, with no bytecode or compiled loop, against later ones."""
    measure(*RAINGRID, "demo", shop.scratch / "demo")
    yield HEADER
    for job, arguments in {
        "The demo": [shop.scratch / "demo" / "config.toml"],
        "Ireland": shop.real("ireland"),
    }.items():
        installed = shop.fresh_install()
        cost = shop.cold(*arguments, environment=installed)
        later = median(shop.cold(*arguments, environment=installed) for _ in range(shop.runs))
        yield row(f"{job}, later builds", later)
        yield row(f"{job}, the first", cost, f"{cost.wall_s - later.wall_s:.1f} s longer")


def site(shop: Workshop) -> Lines:
    """`raingrid site` on a daily and a sub-daily record, and its first run after installing."""

    def run(name: str, lon: float, lat: float, environment: dict[str, str]) -> Cost:
        shutil.rmtree(out := shop.scratch / "site", ignore_errors=True)
        command = *RAINGRID, "site", shop.data / name, "--lonlat", lon, lat, "--out", out
        return measure(*command, environment=environment)

    yield HEADER
    for job, gauge in SITES.items():
        installed = shop.fresh_install()
        cost = run(*gauge, installed)
        later = median(run(*gauge, installed) for _ in range(shop.runs))
        yield row(job, later)
        yield row(f"{job}, the first run", cost, f"{cost.wall_s / later.wall_s:.2f} times as long")


def gridded(shop: Workshop) -> Lines:
    """Reducing a made-up rainfall grid, against plain xarray and on a dask cluster."""
    command = [sys.executable, HERE / "gridded.py", f"--scratch={shop.scratch / 'gridded'}"]
    yield subprocess.check_output([*command, *["--small"] * shop.small], encoding="utf-8").strip()


def gauges(shop: Workshop) -> Lines:
    """Cold builds of made-up networks of two sizes."""
    few, many = shop.size(FEW_GAUGES), shop.size(MANY_GAUGES)
    shop.cold(shop.made_up(WARM_UP_GAUGES), *TWELVE_RASTERS)
    smaller, larger = (shop.cold(shop.made_up(count)) for count in (few, many))
    growth = f"{larger.wall_s / smaller.wall_s:.2f} times as long, for {many / few:g} times as many"
    yield HEADER
    yield row(f"{few:,} gauges", smaller)
    yield row(f"{many:,} gauges", larger, growth)
    shutil.rmtree(shop.made_up(many).parent)


def workers(shop: Workshop) -> Lines:
    """Two worker processes against one, on this machine and on a dask cluster."""
    config, warm_up = shop.made_up(shop.size(FEW_GAUGES)), shop.made_up(WARM_UP_GAUGES)

    def in_two_steps(name: str, option: str) -> tuple[float, float]:
        shop.cold(warm_up, *TWELVE_RASTERS, option)
        gauges_s = shop.build(name, config, option, "--until=maxima").wall_s
        whole_s = gauges_s + shop.build(name, config, option).wall_s
        require_equal(shop.scratch / name, shop.scratch / "local1")
        return gauges_s, whole_s

    def on_cluster(count: int) -> tuple[float, float]:
        with shop.cluster(count) as address:
            return in_two_steps(f"cluster{count}", f"--scheduler={address}")

    def on_this_machine(count: int) -> tuple[float, float]:
        return in_two_steps(f"local{count}", f"--set=compute.workers={count}")

    yield "| Workers | Job | One, s | Two, s | Ratio |\n|---|---|--:|--:|--:|"
    for where, timed in {"`compute.workers`": on_this_machine, "`--scheduler`": on_cluster}.items():
        jobs = ("Records to annual maxima", "The whole build")
        for job, one_s, two_s in zip(jobs, timed(1), timed(2), strict=True):
            yield f"| {where} | {job} | {one_s:.1f} | {two_s:.1f} | {one_s / two_s:.2f} |"


def queries(shop: Workshop) -> Lines:
    """The whole table of depths at one Irish place, and for many made-up catchments."""
    atlas, count, path = shop.irish_atlas, shop.size(CATCHMENTS), shop.scratch / "rings.geojson"
    write_catchments(path, count, atlas / "stations.csv")
    point = *RAINGRID, "point", atlas, "--at", *PHOENIX_PARK
    yield HEADER
    yield row("`raingrid point`", median(measure(*point) for _ in range(5)))
    cost = measure(*RAINGRID, "catchments", atlas, path, "--format", "csv")
    yield row(f"`raingrid catchments`, {count:,} polygons, as CSV", cost)


def fine(shop: Workshop) -> Lines:
    """Cold Irish builds with 12 depth rasters, on a fine grid and on one of a tenth the cells."""
    cell_m = FINE_CELL_M * (10 if shop.small else 1)
    assert shop.irish_atlas.exists()
    sizes_m = round(cell_m * math.sqrt(10)), cell_m
    coarser, finer = (
        shop.cold(*shop.real("ireland"), f"--set=grid.cell_m={size_m}", *TWELVE_RASTERS)
        for size_m in sizes_m
    )
    growth = f"{finer.wall_s / coarser.wall_s:.2f} times as long, for 10 times the cells"
    yield HEADER
    yield row(f"Cells of {sizes_m[0]:,} m", coarser)
    yield row(f"Cells of {sizes_m[1]:,} m", finer, growth)


def kriging(shop: Workshop) -> Lines:
    """raingrid's kriging against PyKrige's C backend."""
    command = [sys.executable, HERE / "engines.py"]
    yield subprocess.check_output(command, env=ONE_THREAD, encoding="utf-8").strip()


def size_mb(folder: Path) -> float:
    """A file that has several hard links counts once."""
    sizes = {(status := path.stat()).st_ino: status.st_size for path in folder.rglob("*")}
    return sum(sizes.values()) / 1e6


def depth_rasters(build_folder: Path) -> set[str]:
    return {path.name for path in (build_folder / "depths").glob("depth_*.tif")}


def require_equal(*builds: Path) -> None:
    """Stop unless two builds have the same rasters and tables, byte for byte."""
    first, second = (json.loads((b / "manifest.json").read_bytes())["files"] for b in builds)
    names = [name for name in first | second if name.endswith((".tif", ".csv"))]
    if differing := [name for name in names if first.get(name) != second.get(name)]:
        sys.exit(f"{builds[0].name} and {builds[1].name} differ in {', '.join(differing[:5])}")


def drop_last_month(path: Path) -> bytes:
    """Cut the last month's rows from one of Met Éireann's files, and give them."""
    lines = path.read_bytes().splitlines(keepends=True)
    count = sum(line[:1].isdigit() for line in lines[-30 if path.parent.name == "daily" else -1 :])
    path.write_bytes(b"".join(lines[: len(lines) - count]))
    return b"".join(lines[len(lines) - count :])


def write_catchments(path: Path, count: int, stations: Path) -> None:
    """Ragged rings of 100 corners and 1 to 1,000 km², each near a gauge."""
    with stations.open(encoding="utf-8-sig") as file:
        places = [(float(row["easting"]), float(row["northing"])) for row in csv.DictReader(file)]
    chance, features = random.Random(0), []
    for number in range(count):
        easting, northing = (at_m + chance.uniform(-3000, 3000) for at_m in chance.choice(places))
        radius_m, ring = math.sqrt(10 ** chance.uniform(6, 9) / math.pi), []
        for corner in range(100):
            angle, out_m = corner * math.tau / 100, radius_m * chance.uniform(0.85, 1.15)
            ring.append([easting + out_m * math.cos(angle), northing + out_m * math.sin(angle)])
        geometry = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
        properties = {"catchment_id": f"made-up {number}"}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::29903"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))


def write_table(name: str, lines: list[str]) -> None:
    """Replace what stands between a benchmark's two marks on the page."""
    caption = f"*`make bench BENCHMARKS={name}`, on {describe_machine()}.*"
    marks = re.compile(f"(<!-- bench {name} -->).*?(<!-- end -->)", re.DOTALL)
    page, count = marks.subn(
        lambda found: "\n".join([found[1], "", *lines, "", caption, "", found[2]]),
        PAGE.read_text("utf-8"),
    )
    if count != 1:
        sys.exit(f"{PAGE} needs one pair of marks for {name}.")
    PAGE.write_text(page, "utf-8")


def main() -> None:
    builds = build, rebuild, continent, release, first, site, gridded
    known = {each.__name__: each for each in (*builds, gauges, workers, queries, fine, kriging)}
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:<12}{benchmark.__doc__}" for name, benchmark in known.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all of those below")
    parser.add_argument(
        "--inputs", type=Path, default=ROOT / "inputs", help="holds ireland/ and us_contiguous/"
    )
    parser.add_argument(
        "--data", type=Path, default=ROOT.parent / "shared/data", help="holds dodoma/ and goerlitz/"
    )
    parser.add_argument("--runs", type=int, default=3, help="of which the median is taken")
    parser.add_argument(
        "--small", action="store_true", help="try them on a tenth of the gauges; write nothing"
    )
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"no benchmark named {', '.join(unknown)}; choose from {', '.join(known)}")
    print(f"{describe_machine()}; load {os.getloadavg()[0]:.1f}")
    with tempfile.TemporaryDirectory(prefix="raingrid-bench-") as scratch:
        shop = Workshop(arguments.inputs.resolve(), Path(scratch), arguments.small, arguments.runs)
        shop.data = arguments.data.resolve()
        for name in dict.fromkeys(arguments.names or known):
            print(f"\n{name}: {known[name].__doc__}", flush=True)
            lines = []
            for line in known[name](shop):
                print(line, flush=True)
                lines.append(line)
            if not arguments.small and name not in NOT_ON_THE_PAGE:
                write_table(name, lines)


if __name__ == "__main__":
    main()
