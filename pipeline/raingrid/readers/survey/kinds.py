# moved
from raingrid.readers.files import kind_of_table  # noqa: F401
