"""Time and memory of reducing a made-up rainfall grid: python benchmarks/gridded.py [--small]

The table goes into docs/explanation/gridded.md, unless the run is small. The grids, of about
1.5 GB in all, are written once into outputs/bench-gridded, or the folder after --scratch.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from measuring import Cost, describe_machine, measure

ROOT = Path(__file__).resolve().parents[1]
_FIRST_YEAR, _DAYS = 1991, (1, 2, 6, 10, 25)  # the durations that raingrid takes from daily grids


def made_up_grid(folder: Path, side: int, years: int) -> Path:
    """A config for daily rain in cells of 0.05°, in a compressed file a year, as CHIRPS has."""
    # Linux would count this process's peak memory in that of every command that it then starts.
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(_write_grid, folder, side, years).result()


def _write_grid(folder: Path, side: int, years: int) -> Path:
    folder = folder / f"{side} cells"
    folder.mkdir(parents=True, exist_ok=True)
    lon, lat = 15 + np.arange(side) / 20, 5 - np.arange(side) / 20
    wetness = np.exp(0.2 * np.add.outer(np.sin(lat), np.cos(lon))).astype(np.float32)
    paths = [folder / f"made_up_{year}.nc" for year in range(_FIRST_YEAR, _FIRST_YEAR + years)]
    for number, path in enumerate(paths):
        if not path.exists():
            days = pd.date_range(f"{_FIRST_YEAR + number}-01-01", f"{_FIRST_YEAR + number}-12-31")
            shape = len(days), side, side
            draws = np.random.default_rng(number).standard_exponential(shape, np.float32)
            tenths = (110 * wetness * (draws - 1).clip(0)).astype(np.int16)
            coords = {"time": days, "lat": lat, "lon": lon}
            attributes = {"units": "mm/day", "scale_factor": np.float32(0.1), "comment": "made up"}
            packing = {"zlib": True, "complevel": 1, "chunksizes": (1, side, side)}
            rain = xr.DataArray(tenths, coords, list(coords), "precip", attributes)
            rain.to_netcdf(draft := path.with_suffix(".part"), encoding={"precip": packing})
            draft.replace(path)
    config = folder / f"{years} years.toml"
    config.write_text(
        f"[inputs]\ngridded = {[path.name for path in paths]}\n[period]\nstart_month = 1\n"
        "[grid]\ncell_m = 5000\n[outputs]\ndirectory = 'atlas'\n"
    )
    return config


def plain_xarray(config: Path) -> None:
    """What one would write by hand, on all cores: rolling sums, and each year's largest."""
    import tomllib

    names = tomllib.loads(config.read_text())["inputs"]["gridded"]
    rain = xr.open_mfdataset([config.parent / name for name in names], chunks={"time": 366}).precip
    maxima = {f"{n}d": rain.rolling(time=n).sum().resample(time="YS").max() for n in _DAYS}
    xr.Dataset(maxima | {"total": rain.resample(time="YS").sum()}).compute()


def rows(scratch: Path, small: bool) -> list[list[str]]:
    from workshop import Workshop

    workshop = Workshop(scratch, scratch, small)
    side, years, few_years = (60, 8, 6) if small else (300, 30, 6)
    config, until = made_up_grid(scratch, side, years), "--until=maxima"
    table = [["Work", "Seconds", "CPU seconds", "Peak GiB", "Speed-up"]]

    def note(label: str, cost: Cost, slower: Cost | None = None) -> Cost:
        ratio = f"{slower.wall_s / cost.wall_s:.1f}" if slower else ""
        seconds = f"{cost.wall_s:.1f}", "" if "worker" in label else f"{cost.cpu_s:.1f}"
        table.append([label, *seconds, "" if "worker" in label else f"{cost.peak_gib:.2f}", ratio])
        print(*table[-1], sep=" | ", flush=True)
        return cost

    workshop.cold(made_up_grid(scratch, 60, few_years), until)  # compiles the kernel
    plain = note("Plain xarray script", measure(sys.executable, __file__, "--plain", config))
    reduced = note("Reduction", workshop.cold(config, until), plain)
    workshop.cold(made_up_grid(scratch, side, years - 1), until)
    note("The same, when the last year arrives", workshop.build("cold", config, until), reduced)
    for each in (side, 2 * side):
        cost = workshop.cold(made_up_grid(scratch, each, few_years), until)
        note(f"Reduction of {few_years} years, {each} by {each} cells", cost)
    note("Whole build, 5 km cells", workshop.cold(config))
    costs, results = [], []
    for workers in (1, 2):
        with workshop.cluster(workers) as address:
            on_cluster = until, f"--scheduler={address}"
            workshop.cold(made_up_grid(scratch, 60, few_years), *on_cluster)  # the workers' imports
            cost = workshop.cold(config, *on_cluster)
            costs.append(
                note(f"Reduction on {workers} dask worker{'s'[: workers - 1]}", cost, *costs)
            )
            workshop.build("cold", config, "--until=grid")
        results.append(
            [path.read_bytes() for path in sorted(scratch.glob("cold/parameters/*.tif"))]
        )
    if not results[0] or results[0] != results[1]:
        sys.exit("One worker and two gave different results.")
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true")
    parser.add_argument("--scratch", type=Path, default=ROOT / "outputs" / "bench-gridded")
    parser.add_argument("--plain", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.plain:
        plain_xarray(arguments.plain)
        return
    print(describe_machine())
    table = rows(arguments.scratch.resolve(), arguments.small)
    if not arguments.small:
        from accuracy import write_table

        write_table("gridded_speed", table)


if __name__ == "__main__":
    main()
