"""One place's depths, from one gauge or a published table: a build whose grid has one cell."""
