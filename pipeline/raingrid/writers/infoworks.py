# moved
from raingrid.writers.storm_files import write_infoworks  # noqa: F401
