"""From a file to what it holds: archives unpacked, sheets set apart, and text in UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from raingrid.config.reading import TableReading
from raingrid.errors import InputError
from raingrid.readers import limits
from raingrid.readers.tables.workbooks import is_workbook, sheets_as_text
from raingrid.storage.arrays import Spill

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
PARQUET = b"PAR1"
NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_HIDDEN = re.compile(r"(^|/)(\.[^./]|__MACOSX)")
_DEEPEST = 4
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
_ENGLISH_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"


class LayoutError(InputError):
    """A file is not the kind of table that was asked for."""


class AmbiguityError(InputError):
    """A file can be read in more than one way, and settings must say which."""

    doubt: str  # the cause, without the advice
    # By key in the input's [reading] table, such as "date_order": likely values, as TOML.
    settings: dict[str, tuple[str, ...]]


class MissingColumnError(AmbiguityError, LayoutError):
    """No heading is known for a column. It may be another table, or in another language."""


@dataclass
class Source:
    """One table's bytes: a file, a member of an archive, a sheet, or a block of a text."""

    path: str  # as messages name it
    stem: str  # names the gauge, if the table does not
    content: bytes  # all of it, or the first piece of a long text
    options: TableReading
    section: str | None = None  # the table of the config that holds the options, if any does
    sheet: str = ""  # its name, if it is one
    within: str = ""  # the name of its workbook or its folder
    reopen: Opener | None = None  # if there is more than the content
    lines_above: int = 0  # if it is a block of a longer text
    is_decoded: bool = False  # the content is in UTF-8 already, as is a sheet's or a block's
    warnings: list[str] = field(default_factory=list)
    spill: Spill = field(
        default_factory=partial(Spill, limits.HELD_BYTES)
    )  # shared by the tables of one file
    # Readings that detection began, so that parsing need not split the first piece again.
    begun: dict[Any, Iterator[Any]] = field(default_factory=dict, init=False)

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
        return self._plain(self.content if self.is_decoded else self._as_utf8(self.content))

    def pieces(self) -> Iterator[bytes]:
        """The text in one or more pieces of whole lines, of which only one need be in memory."""
        if not self.reopen or "text" in vars(self):
            yield self.text
            return
        encoding = self.stated_encoding
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        rest = b""
        with self.reopen() as stream:
            while block := stream.read(limits.PIECE_BYTES):
                try:
                    block = rest + (decoder.decode(block).encode() if decoder else block)
                except UnicodeError:
                    raise self._wrong_encoding() from None
                end = _end_of_rows(block)
                piece, rest = block[:end], block[end:]
                if piece:
                    yield self._plain(piece if decoder else self._as_utf8(piece))
        if rest:
            yield self._plain(rest if decoder else self._as_utf8(rest))

    def setting(self, name: str) -> Any:
        """A setting's value, or None if it is unset or this input has no such setting."""
        return getattr(self.options, name, None)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.path, line)

    def ambiguity(
        self,
        doubt: str,
        settings: Mapping[str, Sequence[str]],
        remedy: str,
        line: int | None = None,
        kind: type[AmbiguityError] = AmbiguityError,
    ) -> AmbiguityError:
        """An error that settings resolve. The remedy is for commands that take no config."""
        wanted = (
            f"{key} to {' or '.join(values)}" if values else key for key, values in settings.items()
        )
        error = kind(f"{doubt}; {self.advice(', and '.join(wanted), remedy)}", self.path, line)
        error.doubt, error.settings = doubt, {key: tuple(own) for key, own in settings.items()}
        return error

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def advice(self, setting: str, otherwise: str) -> str:
        """How to resolve a doubt: by a setting where there is a config, or else in the file."""
        return f"set {self.section}.{setting}" if self.section else otherwise

    def redirection(self, kind: str) -> str:
        """What to say of records of another kind than was asked for."""
        return f"give it as inputs.{kind}" if self.section else f"these are {kind} records"

    @property
    def stated_encoding(self) -> str | None:
        """The encoding that the first bytes or the settings give, if any."""
        content = self.content
        marked = [name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)]
        return marked[0] if marked else _unmarked_utf16(content) or self.options.encoding

    def _wrong_encoding(self, line: int | None = None) -> InputError:
        doubt = f"the text is not {self.stated_encoding}"
        return self.ambiguity(doubt, {"encoding": ()}, "save the file as UTF-8", line)

    def _as_utf8(self, content: bytes) -> bytes:
        encoding = self.stated_encoding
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
                raise self._wrong_encoding(line) from None
        salvaged = content.decode("utf-8", "replace")
        if len(re.findall(r"[^\0-\x7f]", salvaged)) > 2 * salvaged.count("\ufffd"):
            self.warn(f"read as UTF-8, though a few bytes are not; if names look wrong, {advice}")
            return salvaged.encode()
        self.warn(f"read as Windows-1252, as it is not UTF-8; if names look wrong, {advice}")
        return content.decode("cp1252", "replace").encode()

    def _plain(self, text: bytes) -> bytes:
        """Text with Unix line ends, and the months of the month_names setting in English."""
        if names := self.setting("month_names"):
            english = dict(zip(map(str.lower, names), _ENGLISH_MONTHS.split(), strict=True))
            words = "|".join(map(re.escape, sorted(english, key=len, reverse=True)))
            pattern = re.compile(rf"(?<![^\W\d])({words})(?!\w)", re.I)
            text = pattern.sub(lambda m: english.get(m[0].lower(), m[0]), text.decode()).encode()
        return _unix(text)


class _Member(NamedTuple):
    """A file that is packed no further."""

    path: str
    content: bytes  # all of it, or the first piece of a long text
    size_bytes: int
    reopen: Opener | None = None  # for a long text; good until the next member is asked for
    is_workbook: bool = False


def open_sources(path: Path, options: TableReading, section: str | None = None) -> Iterator[Source]:
    """Every table in a file. Kinds of file are told by content, not by name."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    source = partial(Source, options=options, section=section, spill=Spill(limits.HELD_BYTES))
    unpacked_bytes = 0
    for member in _unpack(str(path), lambda: path.open("rb")):
        unpacked_bytes += member.size_bytes
        _check_size(unpacked_bytes, str(path))
        stem = _SUFFIXES.sub("", Path(member.path).name)
        if not member.is_workbook:
            folder = _SUFFIXES.sub("", Path(member.path).parent.name)
            yield source(member.path, stem, member.content, within=folder, reopen=member.reopen)
            continue
        with _refusing_damage(member.path):
            sheets = sheets_as_text(member.content, options.sheet, member.path)
        for name, text in sheets.items():
            label, own_stem = f"{member.path}, sheet {name}", name if len(sheets) > 1 else stem
            yield source(label, own_stem, text, sheet=name, within=stem, is_decoded=True)


def _unpack(path: str, reopen: Opener, depth: int = 0) -> Iterator[_Member]:
    """The files in a file, which may be just itself. Kinds are told by content, not by name."""
    if depth > _DEEPEST:
        raise InputError(f"archives are nested more than {_DEEPEST} deep", path)
    with _refusing_damage(path):
        yield from _members(path, reopen, depth)


@contextmanager
def _refusing_damage(path: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    # zipfile raises RuntimeError for a password, and ValueError for some damage.
    except (*_DAMAGED, RuntimeError, ValueError) as error:
        cause = f"cannot be unpacked; is it damaged or cut short? ({error})"
        raise InputError(cause, path) from None


def _check_size(size_bytes: int, path: str) -> None:
    if size_bytes > limits.UNPACKED_BYTES:
        limit_mib = limits.UNPACKED_BYTES / 2**20
        raise InputError(f"unpacked, it is over the limit of {limit_mib:g} MiB; split it", path)


def _members(path: str, reopen: Opener, depth: int) -> Iterator[_Member]:
    with reopen() as stream:
        content = stream.read(limits.WHOLE_BYTES)
        is_long = bool(stream.read(1))
    if not is_long:
        reopen = partial(io.BytesIO, content)
    else:
        content = content[: limits.PIECE_BYTES]
    for magic, decompress in _COMPRESSED.items():
        if content.startswith(magic):
            yield from _unpack(path, partial(_decompressed, reopen, decompress), depth + 1)
            return
    with reopen() as stream:
        is_archive = content.startswith(_ZIP) or content[257:262] == b"ustar"
        is_text = not (is_archive or content.startswith((PARQUET, *NETCDF)) or is_workbook(stream))
        size_bytes = _measure(stream, path, is_text)
        is_book = is_workbook(stream)
        if is_text:
            yield _Member(path, content, size_bytes, reopen if is_long else None)
        elif is_book or not is_archive:
            yield _Member(path, stream.read(), size_bytes, is_workbook=is_book)
        else:
            for name, opener in (_zipped if content.startswith(_ZIP) else _tarred)(stream, path):
                if not _HIDDEN.search(name):
                    yield from _unpack(f"{path}/{name}", opener, depth + 1)


@contextmanager
def _decompressed(reopen: Opener, decompress: Callable[[IO[bytes]], Any]) -> Iterator[IO[bytes]]:
    with reopen() as packed, decompress(packed) as stream:
        yield stream


def _zipped(stream: IO[bytes], path: str) -> Iterator[tuple[str, Opener]]:
    with zipfile.ZipFile(stream) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()), path)
        for member in archive.infolist():
            if not member.is_dir():
                yield member.filename, partial(archive.open, member)


def _tarred(stream: IO[bytes], path: str) -> Iterator[tuple[str, Any]]:
    with tarfile.open(fileobj=stream, mode="r:") as tar:
        for entry in tar:
            _check_size(entry.size, path)
            if entry.isfile():
                yield entry.name, partial(tar.extractfile, entry)


def _measure(stream: IO[bytes], path: str, is_text: bool) -> int:
    """The size, found before any row is parsed, so that a refusal is quick and takes no memory."""
    size_bytes = rows = line_bytes = 0
    # A line that is too long cannot lie within one block.
    while block := stream.read(limits.LINE_BYTES):
        size_bytes += len(block)
        _check_size(size_bytes, path)
        if not is_text or (size_bytes == len(block) < min(limits.LINE_BYTES, limits.ROWS)):
            continue
        end = b"\n" if b"\n" in block else b"\r"
        first, last = block.find(end), block.rfind(end)
        line_bytes += len(block) if first < 0 else first
        if line_bytes > limits.LINE_BYTES:
            cause = f"the line is over the limit of {limits.LINE_BYTES:,} bytes; is this a table?"
            raise InputError(cause, path, rows + 1)
        if first >= 0:
            rows, line_bytes = rows + block.count(end), len(block) - last - 1
        if rows > limits.ROWS:
            raise InputError(f"it has more than the limit of {limits.ROWS:,} rows; split it", path)
    stream.seek(0)
    return size_bytes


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
