from numba.core import config

from raingrid.compiled import compiled


def double(number):
    return 2 * number


def test_code_runs_where_no_cache_can_be_written(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(config, "CACHE_LOCATOR_CLASSES", "UserProvidedCacheLocator")
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "file" / "cache"))
    function = compiled(double)
    assert function(21) == 42
    assert function.dispatcher.stats.cache_path is None
