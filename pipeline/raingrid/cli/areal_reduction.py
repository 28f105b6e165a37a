# moved
from raingrid.cli.analyses import areal_reduction  # noqa: F401
