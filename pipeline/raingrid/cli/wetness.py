# moved
from raingrid.cli.analyses import wetness  # noqa: F401
