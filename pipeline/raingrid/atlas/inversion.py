# moved
from raingrid.atlas.rarity import return_period_of  # noqa: F401
