# moved
from raingrid.readers.dry_steps import fill_dry_steps  # noqa: F401
