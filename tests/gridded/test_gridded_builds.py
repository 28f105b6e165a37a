"""Atlases from a made-up rainfall grid, alone and with gauges."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from rasterio.transform import Affine
from scipy import stats

import raingrid
from made_up_grids import chirps, made_up_rain, write, zarr_store
from made_up_rasters import write_raster
from raingrid.methods.gev.gridded import _dispersion, _moments
from raingrid.methods.mapping.pattern import Pattern

DAYS = pd.date_range("1991-01-01", "2010-12-31")
LON, LAT = np.arange(-1.45, -0.3, 0.1).round(2), np.arange(51.05, 51.8, 0.1).round(2)
WEST, EAST = (-1.35, 51.45), (-0.45, 51.45)
QUICK = {"outputs.durations": ["1h", "1d"], "outputs.return_periods": [2], "grid.cell_m": 4000}


def wetness(lon):
    return np.exp(-0.5 * (lon + 0.9))


def config_of(folder, gauges=()):
    """With the grid in ``folder``. The gauges catch 1.4 times what it does."""
    text = "[outputs]\ndirectory = 'atlas'\n[period]\nstart_month = 1\n[inputs]\ngridded = 'grid'\n"
    if len(gauges):
        ids, (lon, lat) = [f"G{n}" for n in range(len(gauges))], np.transpose(gauges)
        pd.DataFrame({"station_id": ids, "lon": lon, "lat": lat}).to_csv(
            folder / "s.csv", index=False
        )
        rain_mm = made_up_rain(DAYS, lon, [0], seed=1, pattern=1.4 * wetness(lon))[:, 0].to_numpy()
        table = pd.DataFrame(rain_mm, DAYS.rename("date"), pd.Index(ids, name="station_id"))
        table.stack().rename("rain_mm").to_csv(folder / "daily.csv")
        text += "stations = 's.csv'\ndaily = 'daily.csv'\n[quality]\nenabled = false\n"
    (folder / "config.toml").write_text(text)
    return folder / "config.toml"


@pytest.fixture(scope="module")
def rain():
    return made_up_rain(DAYS, LON, LAT, pattern=wetness(LON))


@pytest.fixture
def folder(tmp_path, rain):
    (tmp_path / "grid").mkdir()
    write(rain, tmp_path / "grid" / "rain.nc")
    return tmp_path


@pytest.fixture(scope="module")
def alone(made_once, rain):
    def build(folder):
        (folder / "grid").mkdir(parents=True)
        write(rain, folder / "grid" / "rain.nc")
        raingrid.build(config_of(folder), QUICK)

    return made_once("gridded-alone", build)


def median_mm(atlas, place, duration="1d"):
    return atlas.point(lonlat=place, durations=[duration], return_periods=[2])["depth_mm"].item()


def test_a_grid_alone_gives_its_medians_raised_to_a_point(alone, rain):
    atlas = raingrid.open(alone / "atlas")
    assert atlas.grid.crs == "EPSG:32630"
    for place in (WEST, EAST):
        cells_mm = rain.sel(lon=place[0]).groupby("time.year").max().median().item()
        # 1.15 from fixed days to sliding, and 1.05 from 77 km² to a point.
        assert median_mm(atlas, place) == pytest.approx(cells_mm * 1.15 * 1.05, rel=0.06)


def test_every_answer_raster_and_sheet_is_flagged(alone, run, tmp_path):
    build, place = alone / "atlas", ("--lonlat", *WEST)
    found = raingrid.open(build).point(lonlat=WEST)
    assert found["flags"].str.contains("gridded_only").all()
    assert (found["upper_mm"] > 1.5 * found["depth_mm"]).all()
    assert "gridded_only" in run(
        "rarity", build, *place, "--duration=1d", "--depth=60", "--format=csv"
    )
    for path in build.glob("*/*.tif"):
        with rasterio.open(path) as raster:
            assert "gridded_only" in raster.tags()["flags"], path
    run("sheet", build, tmp_path / "sheet.html", *place)
    assert "gridded_only" in (tmp_path / "sheet.html").read_text("utf-8")


def test_a_grid_alone_has_a_verdict_and_no_scores(alone, tmp_path):
    scores = raingrid.validate(alone / "config.toml", {"outputs.directory": str(tmp_path)})
    saved = json.loads((tmp_path / "validation.json").read_text())
    assert scores.empty and saved["verdict"] == scores.attrs["verdict"]
    assert "nothing can be scored" in saved["verdict"][0]


def test_a_wrong_unit_is_refused_until_one_is_stated(folder, rain, alone):
    write(10 * rain, folder / "grid" / "rain.nc", units="")
    with pytest.raises(raingrid.InputError, match=r"world prior.*reading\.gridded\.units"):
        raingrid.build(config_of(folder), QUICK)
    atlas = raingrid.build(config_of(folder), QUICK | {"reading.gridded.units": "0.1mm"})
    expected_mm = median_mm(raingrid.open(alone / "atlas"), WEST)
    assert median_mm(atlas, WEST) == pytest.approx(expected_mm, rel=1e-3)


def test_one_year_in_another_unit_is_refused_by_name(rain, folder):
    (folder / "grid" / "rain.nc").unlink()
    chirps(rain.where(rain["time"].dt.year != 2005, 10 * rain), folder / "grid")
    with pytest.raises(raingrid.InputError, match=r"2005\.days_p05\.nc.*mm in 2005.*another unit"):
        raingrid.build(config_of(folder))


def test_a_region_is_cut_out_or_its_absence_explained(folder):
    extent = {"grid.crs": "EPSG:27700", "grid.bounds": [450e3, 150e3, 470e3, 170e3]}
    raingrid.build(config_of(folder), QUICK | extent, until="grid")
    facts = json.loads((folder / "atlas/manifest.json").read_text())["stages"]["grid"]
    assert facts["cells"] == 25 and max(facts["gridded"]["cells_by_year"].values()) < 60
    extent["grid.bounds"] = [250e3, 650e3, 270e3, 670e3]
    with pytest.raises(raingrid.InputError, match="misses the atlas"):
        raingrid.build(config_of(folder), QUICK | extent)


def test_a_dry_season_counts_its_rainless_years_on_land_alone(folder, rain):
    is_dry = (rain.time.dt.month.isin([7, 8]) & (rain.time.dt.year % 4 == 0)).to_numpy()
    write(rain * ~is_dry[:, None, None], folder / "grid" / "rain.nc")
    heights_m = np.where(np.arange(24) < 12, 50.0, np.nan) * np.ones((16, 1))
    dem = write_raster(
        folder / "dem.tif", heights_m, Affine(0.05, 0, -1.5, 0, -0.05, 51.8), "EPSG:4326"
    )
    season = {"period.months": [7], "inputs.elevation": str(dem)}
    atlas = raingrid.build(config_of(folder), QUICK | season)
    shares = atlas.parameters.read(atlas.grid, ["wet_share"])["wet_share"]
    assert np.isfinite(shares).mean() > 0.3 and np.nanmean(shares) == pytest.approx(0.75)
    with pytest.raises(raingrid.InputError):
        median_mm(atlas, EAST)


@pytest.mark.parametrize(
    "kind", ["files", "zarr 3", pytest.param("zarr 2", marks=pytest.mark.slow)]
)
def test_a_rebuild_reads_only_the_new_years_and_equals_a_cold_build(tmp_path, rain, kind):
    def built(directory):
        overrides = {"outputs.directory": str(tmp_path / directory)}
        raingrid.build(config_of(tmp_path), QUICK | overrides, until="grid")
        manifest = json.loads((tmp_path / directory / "manifest.json").read_text())
        return manifest["stages"]["maxima"]["years_reduced"], manifest["files"]

    (grid := tmp_path / "grid").mkdir()
    early, late = rain.loc[:"1997", :51.5, :-1.1], rain.loc["1998", :51.5, :-1.1]
    chirps(early, grid) if kind == "files" else zarr_store(early, grid, int(kind[-1]))
    assert built("kept")[0] == 7
    if kind == "files":
        chirps(late, grid)
    else:
        late.to_zarr(grid / "rain.zarr", append_dim="time", consolidated=False)
    # The last windows of 1997 reach into 1998.
    assert built("kept") == (2, built("cold")[1])


def test_one_gauge_sets_the_level_and_the_grid_the_pattern(folder):
    raingrid.build(config_of(folder), QUICK)  # so that the changes are from a build with no gauge
    atlas = raingrid.build(config_of(folder, [WEST]), QUICK)
    gauge_mm = pd.read_csv(folder / "atlas/maxima.csv").query("duration_min == 1440")["sliding_mm"]
    assert median_mm(atlas, WEST) == pytest.approx(gauge_mm.median(), rel=0.1)
    true_ratio = wetness(EAST[0]) / wetness(WEST[0])
    assert true_ratio * 0.95 < median_mm(atlas, EAST) / median_mm(atlas, WEST) < true_ratio**0.5
    assert "gridded_only" not in "".join(atlas.point(lonlat=EAST)["flags"])
    assert "one gauge" in raingrid.validate(folder / "config.toml").attrs["verdict"][0]


@pytest.mark.slow
def test_validate_scores_a_few_gauges_with_and_without_the_grid(folder, run):
    config = config_of(folder, [WEST, EAST, (-0.9, 51.2)])
    printed = run("validate", config)
    assert printed.startswith("Best method: gev, ") and "With 3 gauges" in printed
    scores = pd.DataFrame(json.loads((folder / "atlas/validation.json").read_text())["scores"])
    errors = scores.query("score == 'rmed_log_error' and scheme == 'random'").set_index("method")
    assert errors["value"]["gev"] < 0.7 * errors["value"]["gev without grid"]


def test_only_gev_takes_a_grid(folder):
    with pytest.raises(raingrid.InputError, match='set method = "gev"'):
        raingrid.build(config_of(folder, [WEST]), {"method": "fsu"})


@pytest.mark.parametrize(
    ("gauges", "slope", "within"), [(40, 0, 0.05), (40, 1.2, 0.15), (600, 0.5, 0.05)]
)
def test_gauges_learn_how_far_to_follow_a_grid(gauges, slope, within):
    random = np.random.default_rng(0)
    points_m, guide = random.uniform(0, 3e5, (gauges, 2)), random.normal(3, 0.2, gauges)
    values = slope * guide + 0.1 * np.sin(points_m[:, 0] / 5e4) + random.normal(0, 0.05, gauges)
    pattern = Pattern.fit(points_m, values, np.full(gauges, 0.05**2), guide)
    assert pattern.slope == pytest.approx(slope, abs=within)


@pytest.mark.parametrize("shape", [-0.05, 0, 0.15])
def test_moments_give_back_a_gevs_median_and_dispersion(shape):
    gev = stats.genextreme(-shape, 40, 12)
    dispersion = _dispersion(gev.std() / gev.mean(), shape)
    assert dispersion == pytest.approx(12 * np.log(2) ** -shape / gev.median(), rel=2e-3)
    assert gev.mean() / (1 + dispersion * _moments(shape)[0]) == pytest.approx(
        gev.median(), rel=1e-3
    )


def test_builds_without_grids_do_not_import_xarray_or_dask():
    code = "import sys, raingrid.stages.grid, raingrid.stages.gridded, raingrid.validation.run; "
    code += "sys.exit(bool({'xarray', 'dask', 'cftime', 'zarr'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_real_chirps_gives_its_own_medians_by_xarray(shared_data, tmp_path, caplog):
    path = shared_data / "chirps_kivu" / "daily.nc"
    atlas = raingrid.build(
        config_of(tmp_path), QUICK | {"inputs.gridded": str(path), "period.start_month": 4}
    )
    assert atlas.grid.crs == "EPSG:32735" and "Set period.start_month = 7" in caplog.text
    with xr.open_dataset(path) as chirps_kivu:
        medians_mm = chirps_kivu["precip"].resample(time="YS-APR").max()[1:-1].median("time")
    cells_mm = medians_mm[2::6, 2::6].to_series()
    ratios = [median_mm(atlas, (lon, lat)) / mm for (lat, lon), mm in cells_mm.items()]
    # 1.15 from fixed days to sliding, and 1.04 from 31 km² to a point.
    assert np.mean(ratios) == pytest.approx(1.15 * 1.04, rel=0.03) and np.std(ratios) < 0.07
