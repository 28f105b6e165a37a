# moved
from raingrid.init.config_text import config_text, counted  # noqa: F401
