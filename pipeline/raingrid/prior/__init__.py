"""What is known of extreme rainfall anywhere on land, before any local record is read.

The maps are fitted by scripts/fit_prior.py. CREDITS.md names the data behind them.
"""

from raingrid.prior.estimates import Estimate, Prior, prior_at, using
from raingrid.prior.land import near_land

__all__ = ["Estimate", "Prior", "near_land", "prior_at", "using"]
