# moved
from raingrid.cli.analyses import audit, gauge, sliding_factors  # noqa: F401
