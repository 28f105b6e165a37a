"""How large tables and records may be. Past these, a slip is likelier than a real archive."""

UNPACKED_BYTES = 2**31  # of one file
ROWS = 100_000_000  # of one table
LINE_BYTES = 2**20
COLUMNS = 60_000
SHEET_CELLS = 50_000_000
ROWS_FOR_ONE_TIME = 100  # of one gauge, on average
GAUGES = 50_000
FIRST_YEAR, LAST_YEAR = 1700, 2200
SERIES_STEPS = 100_000_000  # of one gauge, gaps included: 190 years of minutes
NETWORK_STEPS = 1_000_000_000

WHOLE_BYTES = 2**24  # a longer text is read a piece at a time
PIECE_BYTES = 2**22
PIECE_CELLS = 1_000_000  # the same, for a table that is not plain rows of text
HELD_BYTES = 2**26  # of one file's readings in memory; the rest wait in a temporary file
