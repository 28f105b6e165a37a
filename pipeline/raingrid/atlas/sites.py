# moved
from raingrid.atlas.interpolation import Patches  # noqa: F401
