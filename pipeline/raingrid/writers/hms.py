# moved
from raingrid.writers.storm_files import write_hms  # noqa: F401
