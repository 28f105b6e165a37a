"""GHCNh's codes, and Met Éireann's indicator wherever its column stands. The rows are made up."""

import pytest

from made_up_services import lines
from made_up_tables import network
from raingrid.errors import InputError
from raingrid.gauges.records import Status


@pytest.mark.parametrize(
    ("measurement", "quality", "source", "status"),
    [
        *(("", "5", source, "SUSPECT") for source in (220, 221, 222, 223, 347, 348)),
        *((code, "1", 343, "SUSPECT") for code in ("1", "I", "J", "4", "1-Inaccurate")),
        ("", "q", 382, "SUSPECT"),
        ("", "5", 343, "OBSERVED"),
        ("", "4", 223, "OBSERVED"),
        ("3-Measurable", "1", 343, "OBSERVED"),
        ("4-hr-accum", "1", 343, "ACCUMULATED"),
        ("12-hr-accum", "1", 343, "ACCUMULATED"),
    ],
)
def test_ghcnh_codes(tmp_path, measurement, quality, source, status):
    codes = "|".join(f"precipitation_{name}_Code" for name in ("Measurement", "Quality", "Source"))
    content = lines(
        f"STATION|DATE|Latitude|Longitude|precipitation|{codes}",
        "XXW00099001|2001-01-13T12:53:00|35.5|-82.5|1.0||1|343",
        f"XXW00099001|2001-01-13T13:53:00|35.5|-82.5|9.0|{measurement}|{quality}|{source}",
    )
    series = network(tmp_path, None, subdaily=content).subdaily["XXW00099001"]
    assert Status(series.status[1]).name == status


def irish_file(headings):
    rows = [
        {"date": "01-jan-2001", "ind": "0", "rain": "2.5", "maxt": "9"},
        {"date": "02-jan-2001", "ind": "1", "rain": "7.5", "maxt": "9"},
    ]
    title = "Station Name: MADE UP\nStation Height: 9 M \nLatitude:53.1 ,Longitude: -7.2\n"
    cells = (",".join(row[name] for name in headings.split(",")) for row in rows)
    return lines(title, headings, *cells)


@pytest.mark.parametrize("headings", ["date,rain,ind", "rain,ind,date", "ind,date,rain"])
def test_met_eireanns_indicator_is_kept_in_any_order(tmp_path, headings):
    (series,) = network(tmp_path, None, daily=irish_file(headings)).daily.values()
    assert series.rain_mm.tolist() == [2.5, 7.5]
    assert series.status.tolist() == [Status.OBSERVED, Status.ESTIMATED]


def test_several_indicators_apart_from_rain_are_refused(tmp_path):
    with pytest.raises(InputError, match="head rain's own irain"):
        network(tmp_path, None, daily=irish_file("date,rain,ind,maxt,ind"))
