"""From gridded rainfall to the statistics of each cell, and from those to maps."""
