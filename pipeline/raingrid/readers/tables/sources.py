"""From a file to what it holds: archives unpacked, sheets set apart, and text in UTF-8."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

from raingrid.config.reading import TableReading
from raingrid.errors import InputError
from raingrid.readers import limits
from raingrid.readers.tables.archives import (
    NETCDF,
    PARQUET,
    Opener,
    check_size,
    refusing_damage,
    unpack,
)
from raingrid.readers.tables.workbooks import sheets_as_text
from raingrid.storage.arrays import Spill

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SUFFIXES = re.compile(
    r"(\.(csv|tsv|txt|dat|rdb|gz|bz2|xz|zip|xls[xmb]?|ods|parquet|pq|nc4?))+$", re.I
)
_HEAD_BYTES = 2**16


@dataclass
class Source:
    """One table's bytes: a file, a member of an archive or a sheet."""

    path: str  # as messages name it
    stem: str  # names the gauge, if the table does not
    content: bytes  # all of it, or the first piece of a long text
    options: TableReading
    section: str | None = None  # the table of the config that holds the options, if any does
    sheet: str = ""  # its name, if it is one
    within: str = ""  # the name of its workbook or its folder
    reopen: Opener | None = None  # if there is more than the content
    warnings: list[str] = field(default_factory=list)
    spool: Spill = field(default_factory=Spill)  # shared by the tables of one file
    # What its reader took it to be.
    layout: str = ""
    unit: str = ""
    unit_from: str = ""
    id_heading: str = ""
    date_order: str | None = None

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def is_sheet(self) -> bool:
        return bool(self.sheet)

    @property
    def is_parquet(self) -> bool:
        return self.content.startswith(PARQUET)

    @property
    def is_netcdf(self) -> bool:
        return self.content.startswith(NETCDF)

    @property
    def head(self) -> bytes:
        """The first lines of the text, by which to know its format without reading it all."""
        return self.first_piece[:_HEAD_BYTES]

    @property
    def first_piece(self) -> bytes:
        return self._start if self.reopen and "text" not in vars(self) else self.text

    @cached_property
    def _start(self) -> bytes:
        return next(self.pieces())

    @cached_property
    def text(self) -> bytes:
        """The whole text in UTF-8, with each line ended by a line feed."""
        if self.reopen:
            return b"".join(self.pieces())
        return _unix(self.content if self.is_sheet else self._as_utf8(self.content))

    def pieces(self) -> Iterator[bytes]:
        """The text in one or more pieces of whole lines, of which only one need be in memory."""
        if not self.reopen or "text" in vars(self):
            yield self.text
            return
        encoding = self._stated_encoding()
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        rest = b""
        with self.reopen() as stream:
            while block := stream.read(limits.PIECE_BYTES):
                try:
                    block = rest + (decoder.decode(block).encode() if decoder else block)
                except UnicodeError:
                    raise self._wrong_encoding(encoding) from None
                end = _end_of_rows(block)
                piece, rest = block[:end], block[end:]
                if piece:
                    yield _unix(piece if decoder else self._as_utf8(piece))
        if rest:
            yield _unix(rest if decoder else self._as_utf8(rest))

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.path, line)

    def ambiguity(
        self, cause: str, setting: str, choices: Sequence[str], remedy: str, line: int | None = None
    ) -> "AmbiguityError":
        """An error that a setting settles. Choices are TOML; the remedy is for want of a config."""
        advice = self.advice(f"{setting} to {' or '.join(choices)}" if choices else setting, remedy)
        error = AmbiguityError(f"{cause}; {advice}", self.path, line)
        error.doubt, error.setting, error.choices = cause, setting, tuple(choices)
        return error

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def advice(self, setting: str, otherwise: str) -> str:
        """How to settle a doubt: by a setting where there is a config, or else in the file."""
        return f"set {self.section}.{setting}" if self.section else otherwise

    def redirection(self, kind: str) -> str:
        """What to say of records of another kind than was asked for."""
        return f"give it as inputs.{kind}" if self.section else f"these are {kind} records"

    def _stated_encoding(self) -> str | None:
        content = self.content
        marked = [name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)]
        return marked[0] if marked else _unmarked_utf16(content) or self.options.encoding

    def _wrong_encoding(self, encoding: str | None, line: int | None = None) -> InputError:
        cause = f"the text is not {encoding}"
        return self.ambiguity(cause, "encoding", (), "save the file as UTF-8", line)

    def _as_utf8(self, content: bytes) -> bytes:
        encoding = self._stated_encoding()
        if encoding is None and b"\0" in content[:4096]:
            raise LayoutError("this is not text, a workbook, Parquet or NetCDF", self.path)
        if encoding is None and content.isascii():
            return content
        advice = self.advice("encoding", "save the file as UTF-8")
        try:
            return content.decode(encoding or "utf-8").encode()
        except UnicodeError as error:
            if encoding:
                line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise self._wrong_encoding(encoding, line) from None
        salvaged = content.decode("utf-8", "replace")
        if len(re.findall(r"[^\0-\x7f]", salvaged)) > 2 * salvaged.count("\ufffd"):
            self.warn(f"read as UTF-8, though a few bytes are not; if names look wrong, {advice}")
            return salvaged.encode()
        self.warn(f"read as Windows-1252, as it is not UTF-8; if names look wrong, {advice}")
        return content.decode("cp1252", "replace").encode()


class LayoutError(InputError):
    """A file is not the kind of table that was asked for."""


class AmbiguityError(InputError):
    """A file can be read in more than one way, and a setting must say which."""

    doubt: str  # the cause, without the advice
    setting: str  # within its input's [reading] table, such as "date_order"
    choices: tuple[str, ...]  # likely values, as TOML


def open_sources(path: Path, options: TableReading, section: str | None = None) -> Iterator[Source]:
    """Every table in a file. Kinds of file are told by content, not by name."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    source = partial(Source, options=options, section=section, spool=Spill())
    unpacked_bytes = 0
    for member in unpack(str(path), lambda: path.open("rb")):
        unpacked_bytes += member.size_bytes
        check_size(unpacked_bytes, str(path))
        stem = _SUFFIXES.sub("", Path(member.path).name)
        if not member.is_workbook:
            folder = _SUFFIXES.sub("", Path(member.path).parent.name)
            yield source(member.path, stem, member.content, within=folder, reopen=member.reopen)
            continue
        with refusing_damage(member.path):
            sheets = sheets_as_text(member.content, options.sheet, member.path)
        for name, text in sheets.items():
            sheet = source(f"{member.path}, sheet {name}", stem, text, sheet=name, within=stem)
            sheet.stem = name if len(sheets) > 1 else stem
            yield sheet


def _end_of_rows(block: bytes) -> int:
    """Where the last whole row ends: not within a quoted cell, nor between CR and LF."""
    end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
    if block.count(b'"', 0, end) % 2:
        earlier = block.rfind(b"\n", 0, block.rfind(b'"', 0, end)) + 1
        if end - earlier < limits.LINE_BYTES and not block.count(b'"', 0, earlier) % 2:
            return earlier
    return end


def _unix(text: bytes) -> bytes:
    if b"\r" in text:  # one byte is found many times faster than two
        if b"\r\r" in text:
            text = re.sub(b"\r+\n?", lambda ends: b"\n" if b"\n" in ends[0] else ends[0], text)
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.rstrip(b"\x1a")


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    even, odd = content[0:200:2].count(0), content[1:200:2].count(0)
    if max(even, odd) <= len(content[:200]) / 4 or min(even, odd) > 2:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
