# moved
from raingrid.cli.queries import catchments, point, rarity, risk  # noqa: F401
