"""Whatever is done to a made-up table, its reader gives a result or an InputError."""

import re
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import pytest

from made_up_layouts import lines
from made_up_tables import write
from raingrid.config.reading import Reading
from raingrid.errors import InputError
from raingrid.readers.evaporation import read_evaporation
from raingrid.readers.files import read_file
from raingrid.readers.measured_arf import read_measured_arf
from raingrid.readers.merging import join_records
from raingrid.readers.profiles import DEPTH_COLUMNS, read_profiles
from raingrid.readers.sites import read_sites
from raingrid.readers.warming import read_rates, read_temperature

JUNK = ["", "\n", ",", ";", '"', " ", "-1", "0", "1e99", "9" * 20, "x", "2001", "\0", "é", "Total"]


def read_input(kind, path):
    contents = read_file(path, kind, getattr(Reading(), kind), None)
    return contents.stations, join_records(contents.rows, [])


INPUTS = {
    "stations": "id,name,lat_deg,lat_min,Long (W)\nA,Ash,52,30,8.5\nB,Birch,53,0,7°15'\n",
    "maxima": "Durations in minutes\nid,year,10,60\nA,2001,9.5,20\nA,2002/03,8,30\n",
    "events": "id,date,duration,depth_mm\nA,2001-07-14,1h,20.5\nA,2002-08-15 09:00,1h,22\n",
    "monthly": "id,year,month,rain_mm\nA,2001,1,50.5\nA,2001,Feb,60\n",
    "accumulations": "id,start,end,total_mm\nA,2001-07-13,2001-07-14,20.5\n",
    "daily": "id,A,B\nlat,52,53\nlon,-8,-7\n20010113,1.5E,S\n20010114,0,9A\n",
}
TABLES = {
    **{kind: (partial(read_input, kind), text) for kind, text in INPUTS.items()},
    "sites": (partial(read_sites, crs="EPSG:2157"), "site,lon,lat\nA,-8.2,52.1\nB,-7.5,53.4\n"),
    "rates": (read_rates, "duration,percent_per_c,error_percent_per_c\n1h,12,3\n1d,7%,2\n"),
    "temperature": (
        lambda path: read_temperature([path]),
        lines([("year", "warming_c"), *((year, 0.8) for year in range(1990, 2012))]),
    ),
    "profiles": (read_profiles, lines([("profile", *DEPTH_COLUMNS), ("a", *range(40, 99, 10))])),
    "evaporation": (
        partial(read_evaporation, months=pd.period_range("2001-01", periods=12, freq="M")),
        lines([("month", "pe_mm"), *((month, 40) for month in range(1, 13))]),
    ),
    "areal reduction": (
        lambda path: read_measured_arf([path]),
        "catchment_id,area_km2,duration,return_period,arf\nA,10,1h,10,0.9\nA,10,1d,10,0.95\n",
    ),
}


@pytest.mark.parametrize("table", TABLES)
def test_damage_gives_a_result_or_an_input_error(tmp_path, table):
    (read, text), random = TABLES[table], np.random.default_rng(len(table))
    assert read(write(tmp_path, "table.csv", text)) is not None
    for _ in range(25):
        parts = re.split(r"([,\n])", text)
        for place in random.integers(len(parts), size=random.integers(1, 3)):
            parts[place] = JUNK[random.integers(len(JUNK))]
        with suppress(InputError):
            assert read(write(tmp_path, "table.csv", "".join(parts))) is not None
