"""Every real set of records, against a plain parse that shares no code with the product."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest

from made_up_tables import depths
from raingrid.config.reading import Reading
from raingrid.errors import InputError
from raingrid.gauges.records import Status
from raingrid.readers.files import kind_of_table
from raingrid.readers.network import read_network
from raingrid.readers.series import read_series


def read(crs=None, **inputs):
    lists = {kind: paths if isinstance(paths, list) else [paths] for kind, paths in inputs.items()}
    return read_network(lists, Reading(), crs)


def assert_holds(series, times, rain_mm):
    """The series has these values at these times, and no others."""
    known = ~np.isnan(series.rain_mm)
    np.testing.assert_array_equal(series.times[known], np.asarray(times, "M8[m]"))
    np.testing.assert_array_equal(series.rain_mm[known], np.asarray(rain_mm, np.float32))


def table_from(path, header_start):
    text = path.read_text()
    return pd.read_csv(io.StringIO(text[text.index("\n" + header_start) :]), skipinitialspace=True)


def test_ireland(ireland_inputs):
    daily, monthly = (sorted((ireland_inputs / name).iterdir()) for name in ("daily", "monthly"))
    found = read(
        "EPSG:29903", stations=ireland_inputs / "StationDetails.csv", daily=daily, monthly=monthly
    )
    assert np.nanmax(found.daily["1705"].rain_mm) == 243.5
    assert found.stations.loc["813", ["easting", "elevation_m"]].tolist() == [240200, 85]
    listed = found.findings.groupby("flag")["station_id"].agg(set)
    assert set(listed.index) == {"empty_file", "no_date", "no_records"}
    assert listed["no_date"] == {"2615"}
    assert {path.stem[3:] for path in daily} - set(found.daily) <= listed["empty_file"]
    # A sample, and the files with shifted titles, repeats, an undated row and accumulations.
    sample = [*list(found.daily)[::80], "813", "1723", "1823", "2615", "532", "1113"]
    for key in sample:
        rows = table_from(ireland_inputs / "daily" / f"dly{key}.csv", "date,").dropna(
            subset=["date", "rain"]
        )
        rows = rows.assign(day=pd.to_datetime(rows["date"], format="%d-%b-%Y"))
        rows = rows.drop_duplicates("day").sort_values("day")
        assert_holds(found.daily[key], rows["day"], rows["rain"])
        months = table_from(ireland_inputs / "monthly" / f"mly{key}.csv", "year,").dropna(
            subset="rain"
        )
        expected = sorted(set(zip(months["year"], months["month"], months["rain"], strict=True)))
        assert (
            list(found.monthly.query("station_id == @key").iloc[:, 1:].itertuples(index=False))
            == expected
        )


def test_us_northwest(shared_data):
    folder = shared_data / "us_northwest"
    found = read(
        stations=folder / "stations.csv",
        daily=folder / "daily.csv.gz",
        accumulations=folder / "multiday_totals.csv",
    )
    rows = pd.read_csv(folder / "daily.csv.gz", engine="pyarrow", usecols=["station_id", "rain_mm"])
    totals = pd.read_csv(folder / "multiday_totals.csv").rename(columns={"total_mm": "rain_mm"})
    dropped = found.findings.assign(rain_mm=-found.findings["value_mm"])
    expected = pd.concat([rows, totals, dropped]).groupby("station_id")["rain_mm"].sum()
    sums = {key: np.nansum(series.rain_mm, dtype=float) for key, series in found.daily.items()}
    assert len(sums) == 112
    assert sums == pytest.approx(expected.to_dict(), abs=0.01)  # float32 values, summed


def test_wupper(shared_data):
    found = read(
        stations=shared_data / "wupper/stations.csv", maxima=shared_data / "wupper/maxima.csv"
    )
    rows = pd.read_csv(shared_data / "wupper/maxima.csv", dtype={"station_id": str})
    assert sorted(found.maxima.iloc[:, :4].values.tolist()) == sorted(
        rows.query("station_id != '102'").values.tolist()
    )
    dropped = found.findings.query("action == 'dropped'")
    assert dropped[["station_id", "flag"]].values.tolist() == [["102", "no_coordinates"]]
    assert found.maxima.query("step_min == 0")["station_id"].nunique() == 42  # 43, less gauge 102


@pytest.mark.parametrize(
    ("name", "kind"),
    [("goerlitz/series_5min.csv.gz", "subdaily"), ("dodoma/daily.csv.gz", "daily")],
)
def test_single_gauges(shared_data, name, kind):
    (series,) = read_series([shared_data / name], kind).values()
    rows = pd.read_csv(shared_data / name, engine="pyarrow").dropna()
    assert_holds(series, rows.iloc[:, -2], rows["rain_mm"])


def ghcn_values(path):
    if path.suffix == ".gz":
        for _, day, element, value, _, quality, *_ in csv.reader(gzip.open(path, "rt")):  # noqa: SIM115
            # Both gauges are read in the morning.
            began = np.datetime64(f"{day[:4]}-{day[4:6]}-{day[6:]}") - 1
            yield str(began), element, int(value), quality
        return
    if path.read_text().startswith('"id"'):
        for row in csv.DictReader(path.read_text().splitlines()):
            for n in (n for n in range(1, 32) if row[f"VALUE{n}"] != "NA"):
                day = f"{row['year']}-{row['month']:0>2}-{n:02}"
                yield day, row["element"], int(row[f"VALUE{n}"]), row[f"QFLAG{n}"].strip()
        return
    for line in path.read_text().splitlines():
        for day in range(31 if line[17:21] in ("PRCP", "MDPR") else 0):
            cell = line[21 + 8 * day : 29 + 8 * day]
            yield (
                f"{line[11:15]}-{line[15:17]}-{day + 1:02}",
                line[17:21],
                int(cell[:5]),
                cell[6].strip(),
            )


def test_ghcn(shared_data):
    folder = shared_data / "formats/ghcnd"
    paths = [*folder.glob("*.dly"), *folder.glob("by_station/*")]
    found = read_series(paths)
    assert len(found) == 6
    for path in paths:
        series, values = (
            found[path.name[:11]],
            [row for row in ghcn_values(path) if row[2] != -9999],
        )
        days = np.datetime_as_string(series.times, "D")
        expected = {day: value / 10 for day, element, value, _ in values if element == "PRCP"}
        totals = {day: value / 10 for day, element, value, _ in values if element == "MDPR"}
        for day in days[series.status == Status.ACCUMULATING]:
            assert expected.pop(day, 0) == 0
        accumulated = days[series.status == Status.ACCUMULATED]
        sound = {day for day, element, _, quality in values if element == "MDPR" and not quality}
        assert set(accumulated) <= sound
        assert len(accumulated) >= 0.9 * len(sound)  # the rest are of one day, or repeat its rain
        found_mm = depths(series)
        expected |= {
            day: totals[day] for day in {*accumulated, *(found_mm.keys() - expected.keys())}
        }
        assert found_mm == expected
        failed = {day for day, element, _, quality in values if element == "PRCP" and quality}
        assert set(days[series.status == Status.SUSPECT]) <= failed
        assert not (series.status[np.isin(days, list(failed))] == Status.OBSERVED).any()


def test_ghcn_station_lists(shared_data, tmp_path):
    folder = shared_data / "formats/ghcnd"
    found = read(stations=folder / "sample_station_metadata.csv", daily=folder / "USC00450008.dly")
    assert found.stations.loc["USC00450008", ["name", "elevation_m"]].tolist() == ["ABERDEEN", 3]
    (tmp_path / "made_up.csv").write_text("id,date,rain\nCA1QC000018,2001-01-01,1\n")
    found = read(stations=folder / "ghcnd-stations-excerpt.txt", daily=tmp_path / "made_up.csv")
    assert (found.crs, found.stations["elevation_m"].item()) == ("EPSG:32618", 172.8)


def test_ecad(shared_data):
    folder = shared_data / "formats/ecad"
    found = read_series(folder.glob("RR_*"))
    for key, name, start in (
        ("4970", "RR_SOUID132730.txt", " STAID"),
        ("162", "RR_STAID000162.txt", " SOUID"),
    ):
        rows = table_from(folder / name, start).query("Q_RR != 9")
        assert_holds(found[key], pd.to_datetime(rows["DATE"].astype(str)), rows["RR"] / 10)
        assert (found[key].status == Status.SUSPECT).sum() == (rows["Q_RR"] == 1).sum()
    whole = read(daily=sorted(folder.iterdir()))
    assert whole.stations.loc["4970", ["name", "elevation_m"]].tolist() == ["DEUSELBACH", 481]


def test_dwd(shared_data):
    (path,) = (shared_data / "formats/dwd").iterdir()
    rows = pd.read_csv(path, sep=";", skipinitialspace=True).query("RS != -999")
    assert_holds(
        read_series([path])["1526"], pd.to_datetime(rows["MESS_DATUM"].astype(str)), rows["RS"]
    )


def test_midas(shared_data):
    daily, hourly = sorted((shared_data / "formats/midas").iterdir())
    found = read(daily=daily, subdaily=hourly)
    assert found.stations.loc["838", "elevation_m"] == 74
    rows = table_from(daily, "ob_date,").query("id == 272734")
    assert_holds(
        found.daily["838"], pd.to_datetime(rows["ob_date"]) - pd.Timedelta("1D"), rows["prcp_amt"]
    )
    rows = (
        table_from(hourly, "ob_end_time,")
        .dropna(subset="prcp_amt")
        .sort_values(["ob_end_time", "id"])
        .drop_duplicates("ob_end_time")
    )
    assert_holds(
        found.subdaily["838"],
        pd.to_datetime(rows["ob_end_time"]) - pd.Timedelta("1h"),
        rows["prcp_amt"],
    )
    # The two files agree on which day rain fell, if each day starts at 09:00 on its date.
    hours, days = (
        pd.Series(each.rain_mm, each.times) for each in (found.subdaily["838"], found.daily["838"])
    )
    # Until November the hours are from the daily gauge; only 7 in each day are given.
    summed = hours[:"1991-10-31"].shift(-9, "h").resample("D").sum()
    assert summed.corr(days) > 3 * max(summed.corr(days.shift(lag)) for lag in (-1, 1))


def test_kinds_of_real_files(shared_data):
    kinds = {
        "ireland/StationDetails.csv": "stations",
        "texas/maxima.csv": "maxima",
        "dodoma/daily.csv.gz": "daily",
        "formats/ghcnd/UK000056225.dly": "daily",
        "goerlitz/series_5min.csv.gz": "subdaily",
        "us_northwest/multiday_totals.csv": "accumulations",
        "wupper/maxima.csv": "maxima",
        "wupper/stations.csv": "stations",
    }
    assert {name: kind_of_table(shared_data / name) for name in kinds} == kinds
    for name in ("KeyDaily.txt", "dem.tif", "catchments.geojson"):
        with pytest.raises(InputError):
            kind_of_table(shared_data / "ireland" / name)
