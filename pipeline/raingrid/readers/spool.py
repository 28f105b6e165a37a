# moved
from raingrid.storage.arrays import Spill as Spool  # noqa: F401
