"""A site's published table of depths, interpolated. `raingrid site --table` fills in its model."""

from raingrid.methods.base import Method

METHOD = Method(
    name="table",
    title="Published table, interpolated",
    steps=(),
    model=f"{__name__}.model:TableModel",
)
