"""Spreadsheet workbooks as text, so that a sheet is read just as its CSV would be."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from raingrid.errors import InputError
from raingrid.readers import limits

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
UNCALCULATED = "=formula"  # stands in a cell whose formula has no stored value
_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"([^>]*)><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v[^>/]*>([^<]*)</v>)?'
)
_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def is_workbook(stream: IO[bytes]) -> bool:
    """The stream is left at its start."""
    magic, names = stream.read(4), []
    if magic == b"PK\x03\x04":
        with zipfile.ZipFile(stream) as archive:
            names = archive.namelist()
    stream.seek(0)
    return magic == _OLD_EXCEL or not _PARTS.isdisjoint(names)


def sheets_as_text(content: bytes, wanted: str | None, path: str) -> dict[str, bytes]:
    """The wanted sheet, or every visible one, with tabs between cells and a line for each row."""
    _check_size(content, path)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if (
                sheet.name.casefold() == wanted.casefold()
                if wanted
                else sheet.visible == SheetVisibleEnum.Visible
            )
        ]
        if not names:
            known = ", ".join(book.sheet_names)
            raise InputError(f"there is no sheet {wanted!r}; the sheets are {known}", path)
        marked = dict(zip(book.sheet_names, _uncalculated(content), strict=False))
        texts = {
            name: _as_text(book.get_sheet_by_name(name).to_python(False), marked.get(name, []))
            for name in names
        }
    except CalamineError as error:
        raise InputError(f"the workbook cannot be opened: {error}", path) from None
    return {name: text for name, text in texts.items() if text} or {names[0]: b""}


def _check_size(content: bytes, path: str) -> None:
    """One stray cell far out makes a sheet vast in memory, though it is small on disk."""
    if content.startswith(_OLD_EXCEL):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
            raise InputError("unpacked, the workbook is over the limit of size; split it", path)
        for name in archive.namelist():
            with archive.open(name) as member:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', member.read(4096))
            if corner and _column_number(corner[1]) * int(corner[2]) > limits.SHEET_CELLS:
                cell = (corner[1] + corner[2]).decode()
                cause = f"a sheet reaches cell {cell}, over {limits.SHEET_CELLS:,} cells"
                raise InputError(f"{cause}; delete its unused rows and columns", path)


def _uncalculated(content: bytes) -> Iterator[list[tuple[int, int]]]:
    """For each sheet of an .xlsx file, the row and column of each formula that has no value.

    Programs that write workbooks do not calculate them: they store nothing, or zero throughout.
    """
    if content.startswith(_OLD_EXCEL):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(names):
            return
        book, links = archive.read("xl/workbook.xml"), archive.read("xl/_rels/workbook.xml.rels")
        for key in re.findall(rb'<sheet [^>]*?:id="([^"]*)"', book):
            link = re.search(rb'<[^<]*\bId="%s"[^>]*' % re.escape(key), links)
            target = re.search(rb'Target="(?:/xl/)?([^"]*)"', link[0]) if link else None
            name = f"xl/{target[1].decode()}" if target else ""
            sheet = archive.read(name) if name in names else b""
            cells = _FORMULA.findall(sheet) if b"<f" in sheet else []
            all_zero = b'fullCalcOnLoad="1"' in book and all(cell[3] == b"0" for cell in cells)
            yield [
                (int(row) - 1, _column_number(letters) - 1)
                for letters, row, attributes, value in cells
                if all_zero or not (value or b't="str"' in attributes)
            ]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _as_text(rows: list[list[Any]], uncalculated: list[tuple[int, int]]) -> bytes:
    if uncalculated:
        height, width = (max(places) + 1 for places in zip(*uncalculated, strict=True))
        rows += [[] for _ in range(height - len(rows))]
        width = max(width, len(rows[0]))
        rows = [row + [""] * (width - len(row)) for row in rows]
    for row, column in uncalculated:
        rows[row][column] = UNCALCULATED
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_word, row) for row in rows)
    return text.getvalue().encode()


def _word(cell: Any) -> str:
    if isinstance(cell, float):
        word = f"{cell:.15g}"
        # With just three decimals, the point could be taken to mark thousands.
        return word + "0" if word[-4:-3] == "." and "e" not in word else word
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return re.sub(r"[\r\n]+", " ", cell) if isinstance(cell, str) else str(cell)
