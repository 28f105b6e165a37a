# moved
from raingrid.report.evidence_figures import gumbel_figure  # noqa: F401
