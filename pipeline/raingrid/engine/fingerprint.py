# moved
from raingrid.engine.jobs import Fingerprint  # noqa: F401
