"""One gauge's own GEV or Gumbel distribution by L-moments, for `raingrid site --fit`."""

from raingrid.methods.base import Method, Step

METHOD = Method(
    name="lmoments",
    title="The gauge's own GEV distribution, by L-moments",
    steps=(Step("parameters", f"{__name__}.steps:fit_gev", after=("maxima", "grid")),),
    model=f"{__name__}.model:LMomentModel",
)
GUMBEL = Method(
    name="lmoments_gumbel",
    title="The gauge's own Gumbel distribution, by L-moments",
    steps=(Step("parameters", f"{__name__}.steps:fit_gumbel", after=("maxima", "grid")),),
    model=METHOD.model,
)
