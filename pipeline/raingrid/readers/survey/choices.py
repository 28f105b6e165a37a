# moved
from raingrid.init.choices import suitable_cell_m  # noqa: F401
