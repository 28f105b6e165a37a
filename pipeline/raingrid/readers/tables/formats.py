"""Tables whose format fixes how they are split: Parquet, NetCDF, USGS RDB and Campbell TOA5."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raingrid.readers import limits
from raingrid.readers.tables.cells import Table, as_toml, is_text, trim
from raingrid.readers.tables.delimited import Dialect, read_pieces, split_line
from raingrid.readers.tables.dialects import first_lines, with_units
from raingrid.readers.tables.sources import LayoutError, Source

TEXT, PARQUET, NETCDF = "text", "Parquet", "CF NetCDF station series"
RDB, TOA5 = "a USGS RDB file", "a Campbell TOA5 file"

_RDB_HEADER = re.compile(rb"^(agency_cd\t.*)\n(?:\d*[sdn]\t?)+$", re.M | re.I)
# Parameter 00045 is precipitation in inches, and statistic 00006 its daily sum.
_RDB_RAIN = re.compile(r"(\w+_)?00045(_00006)?")
_RDB_SITE_COLUMNS = {
    "station_nm": "name",
    "dec_lat_va": "lat",
    "dec_long_va": "lon",
    "alt_va": "elevation (ft)",
}
_RDB_NO_VALUE = r"^[A-Z][a-z]{2}$"  # says why there is none: Eqp, Ice, Ssn, Mnt, Dis
_TOA5_START = re.compile(rb'"?TOA5"?([,;\t])')
_TOA5_HEADER = re.compile(rb'^"?TOA5\b.*\n.*\n.*\n.*', re.M)  # repeated where files were joined
_TOA5_OVER_RANGE = re.compile(rb'(?<=,)"?-?(INF|[67]999)"?(?=,|$)', re.M)


def format_of(source: Source) -> str:
    """A key of READERS, or TEXT."""
    if source.is_parquet or source.is_netcdf:
        return PARQUET if source.is_parquet else NETCDF
    if _TOA5_START.match(source.head):
        return TOA5
    return RDB if b"agency_cd" in source.head.lower() and _RDB_HEADER.search(source.head) else TEXT


def _read_parquet(source: Source) -> Iterator[Table]:
    import pyarrow.parquet  # slow to import

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.content))
        if file.metadata.num_rows > limits.ROWS:
            raise source.error(f"it has more than the limit of {limits.ROWS:,} rows; split it")
        schema, above = file.schema_arrow, 0
        if not file.metadata.num_rows:
            empty = [pa.array([], field.type) for field in schema]
            yield Table(source, schema.names, empty, np.zeros(0, int))
        for rows in file.iter_batches(max(4 * limits.PIECE_CELLS // max(len(schema), 1), 1)):
            columns = [
                trim(each.cast(pa.string())) if is_text(each) else each for each in rows.columns
            ]
            yield Table(source, schema.names, columns, above + np.arange(1, len(rows) + 1))
            above += len(rows)
    except (pa.ArrowException, OSError) as error:
        raise source.error(f"the Parquet file cannot be read: {error}") from None


def _read_netcdf(source: Source) -> Iterator[Table]:
    from raingrid.readers.tables.netcdf import read_netcdf  # slow to import

    return read_netcdf(source)


def _read_toa5(source: Source) -> Iterator[Table]:
    """A line about the logger, then names, units and processing. Times label the end of a step."""
    texts = first_lines(source)
    if len(texts) < 4:
        raise LayoutError("a TOA5 file has four lines of header", source.path)
    delimiter = texts[0].replace('"', "")[4]
    logger, names, units = (split_line(text, delimiter) for text in texts[:3])

    def rows_only(piece: bytes) -> bytes:
        for header in _TOA5_HEADER.finditer(piece):
            if split_line(header[0].decode().split("\n")[1], delimiter) != names:
                raise source.error("it joins tables with different columns; split it")
        return _TOA5_OVER_RANGE.sub(b"NAN", _TOA5_HEADER.sub(b"\n\n\n", piece))

    dialect = Dialect(2, delimiter, with_units(names, units) or ("",), 5)
    for table in read_pieces(source, dialect, map(rows_only, source.pieces())):
        yield replace(table, times_label_ends=True, gauge_names=(source.stem, *logger[1:2]))


def _read_rdb(source: Source) -> Iterator[Table]:
    """Comments, a header, a row of field widths, and rows; all again for each site."""
    any_read = False
    for table in _rdb_sites(source):
        rain = [place for place, name in enumerate(table.header) if _RDB_RAIN.fullmatch(name)]
        any_read |= bool(rain or "dec_lat_va" in table.header)
        if rain:
            yield _rdb_rain(table, rain)
        elif "dec_lat_va" in table.header:
            yield replace(table, header=[_RDB_SITE_COLUMNS.get(h, h) for h in table.header])
        else:
            source.warn("a site is passed over, as it has no precipitation (parameter 00045)")
    if not any_read:
        raise LayoutError("no column holds precipitation (parameter 00045)", source.path)


def _rdb_sites(source: Source) -> Iterator[Table]:
    headings, lines_above = None, 0
    for piece in source.pieces():
        parts = _RDB_HEADER.split(piece)  # the text before a header, then each header and its rows
        for header, rows in zip([None, *parts[1::2]], parts[::2], strict=True):
            if header:
                headings, lines_above = tuple(header.decode().split("\t")), lines_above + 1
            if headings:
                site, text = (
                    replace(source, lines_above=lines_above),
                    re.sub(rb"(?m)^#.*", b"", rows),
                )
                yield from read_pieces(site, Dialect(0, "\t", headings, 1), [text])
            lines_above += rows.count(b"\n")


def _rdb_rain(table: Table, places: list[int]) -> Table:
    rain = table.mapped("rain_mm")
    if rain is None and len(places) > 1:
        settings = {"columns.rain_mm": [as_toml(table.header[place]) for place in places]}
        doubt = "the site has more than one series of precipitation"
        raise table.source.ambiguity(doubt, settings, "keep one", table.header_line)
    rain = places[0] if rain is None else rain
    named = {name: table.headed(name) for name in ("site_no", "datetime", "tz_cd")}
    columns = {name: table.columns[place] for name, place in named.items() if place is not None}
    columns["rain (in)"] = pc.replace_substring_regex(table.columns[rain], _RDB_NO_VALUE, "NA")
    codes = table.headed(f"{table.header[rain]}_cd")
    estimated = codes is not None and table.matches(codes, r"(.*[: ])?e\b.*")
    status = np.where(np.broadcast_to(estimated, len(table)), "estimated", "")
    columns["status"] = pa.array(status, pa.string())
    # A daily value has its own date; a shorter one is the rain since the reading before.
    table = replace(table, header=list(columns), columns=list(columns.values()), title="")
    return replace(table, times_label_ends="tz_cd" in columns)


READERS: dict[str, Callable[[Source], Iterator[Table]]] = {
    PARQUET: _read_parquet,
    NETCDF: _read_netcdf,
    RDB: _read_rdb,
    TOA5: _read_toa5,
}
