"""A finished build, opened for queries."""
