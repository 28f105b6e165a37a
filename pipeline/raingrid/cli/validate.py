"""The command that tests the methods where there is no gauge."""

import sys

from raingrid.cli.options import Config, Format, OutputFormat, Overrides
from raingrid.cli.printing import print_aligned, print_table


def validate(
    config: Config, overrides: Overrides = None, output_format: Format = OutputFormat.TABLE
) -> None:
    """Score each method at gauges it has not seen, and give a verdict. The next report shows it."""
    from raingrid.config.loading import parse_overrides
    from raingrid.storage.scores import score_tables
    from raingrid.validation import run

    scores = run.validate(config, parse_overrides(overrides or []))
    is_table = output_format == OutputFormat.TABLE
    print(*scores.attrs["verdict"], sep="\n", file=sys.stdout if is_table else sys.stderr)
    if not is_table:
        print_table(scores, output_format)
    elif len(scores):
        for rows in score_tables(scores):
            print()
            print_aligned(rows)
        print("\nBrackets hold 90% intervals. A negative difference favours its first method.")
