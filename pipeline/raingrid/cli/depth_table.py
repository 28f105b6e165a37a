# moved
from raingrid.cli.printing import print_depths  # noqa: F401
