"""All the guessing about a table of the user's own. The result is a Layout.

Each step takes the layout so far and the table's first piece, and returns a fuller layout. A
setting always wins. What the table leaves open is refused, with the setting that would decide.
"""

from raingrid.errors import InputError
from raingrid.readers import reshape
from raingrid.readers.detect import columns, structure, times, values
from raingrid.readers.layout import ONLY_STATED, STATED, Layout, show_layout
from raingrid.readers.tables.sources import Source


def detect(source: Source, kind: str, like: Layout | None = None) -> Layout:
    """The layout of a source under one key of [inputs].

    ``like`` is that of the block above, which decides what a block by itself leaves open.
    """
    columns.check_mapping(source, kind)
    given = source.options.model_dump(exclude_defaults=True)
    stated = {name: given[name] for name in ONLY_STATED if name in given}
    layout = Layout(kind).because(STATED, **stated)
    try:
        layout = structure.with_structure(layout, source, columns.names_for(kind))
        table = reshape.sample(source, layout)
        layout = structure.with_headings(layout, table)
        if kind == "stations":
            return columns.with_station_columns(layout, table)
        layout = times.with_time_columns(layout, table)
        layout = columns.with_columns(layout, table)
        layout = times.with_date_format(layout, table, like)
        layout, table = values.with_element(layout, table)
        layout = values.with_marks(layout, table)
        layout = values.with_units(layout, table, like)
        layout = times.with_clock(layout, table)
        return columns.with_gauge(layout, table)
    except InputError as error:
        show_layout(error, layout)
        raise
