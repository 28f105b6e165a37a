# moved
from raingrid.readers.files import log_warnings, read_file, require_rain  # noqa: F401
