# moved
from raingrid.storage.arrays import LongArray, StoredArray  # noqa: F401
from raingrid.storage.cache_files import load_value as load_pack  # noqa: F401
from raingrid.storage.cache_files import save_value as save_pack  # noqa: F401
