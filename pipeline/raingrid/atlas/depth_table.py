# moved
from raingrid.atlas.results import DepthTable  # noqa: F401
