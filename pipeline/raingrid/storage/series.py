# moved
from raingrid.storage.cache_files import StoredSeries  # noqa: F401
