# moved
from raingrid.readers.merging import join_records  # noqa: F401
