"""From any file to tables, and from their cells to numbers and times."""
