import subprocess
import sys

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numba.core import config

from raingrid.compiled import compiled
from raingrid.gauges import windows


def double(number):
    return 2 * number


def test_code_runs_where_no_cache_can_be_written(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(config, "CACHE_LOCATOR_CLASSES", "UserProvidedCacheLocator")
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "file" / "cache"))
    function = compiled(double)
    assert function(21) == 42
    assert function.dispatcher.stats.cache_path is None


@given(
    st.lists(st.sampled_from([0, 0.1, 0.2, 7.3, np.nan]), min_size=1, max_size=80),
    st.lists(st.integers(1, 30), min_size=1, max_size=3),
    st.lists(st.integers(0, 100), min_size=2, max_size=5, unique=True),
)
def test_annual_maxima_are_the_same_with_and_without_numba(values, lengths, edges):
    lengths, edges = np.array(lengths), np.sort(edges)
    given = np.array(values, "f4"), lengths, lengths // 4, edges[:-1], edges[1:]
    results = np.zeros((2, 3, len(edges) - 1, len(lengths)), np.int64)
    for function, found in zip(
        [windows._wettest_plain, windows._wettest_compiled], results, strict=True
    ):
        function(*given, np.zeros(len(values) + 1, "i8"), np.zeros(len(values) + 1, "i4"), found)
    np.testing.assert_array_equal(*results)


def test_one_gauge_needs_no_numba_dask_or_worker_process(tmp_path):
    script = (
        "import sys, numpy, pandas, raingrid\n"
        "days = pandas.date_range('1991-01-01', '2010-12-31')\n"
        "made_up = numpy.random.default_rng(0).gamma(0.2, 12, len(days)).round(1)\n"
        "raingrid.site(pandas.Series(made_up, days), lonlat=(-8, 53), out='site')\n"
        "print(*{'numba', 'dask', 'distributed', 'loky'} & set(sys.modules))\n"
    )
    imported = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert imported.strip() == ""
