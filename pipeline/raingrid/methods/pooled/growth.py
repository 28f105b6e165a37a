# moved
from raingrid.methods.mapping.series import winsorised_logs  # noqa: F401
