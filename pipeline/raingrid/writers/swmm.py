# moved
from raingrid.writers.storm_files import write_swmm  # noqa: F401
