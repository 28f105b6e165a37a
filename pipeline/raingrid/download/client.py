"""Polite downloads over HTTP, one at a time, with retries and resuming (RFC 9110)."""

import logging
import ssl
import time
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from functools import cache
from http.client import HTTPException, HTTPResponse, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import certifi

from raingrid import __version__
from raingrid.errors import InputError
from raingrid.storage.json_files import read_json, write_json

log = logging.getLogger(__name__)

# By the header that the server gives, the header that asks whether it still holds.
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_FORBIDDEN = 403  # from a server that limits requests, and from an object store for a missing file
_WORTH_RETRYING = (_FORBIDDEN, 408, 416, 429, 500, 502, 503, 504)
_ATTEMPTS = 4
_LONGEST_WAIT_S = 300
_LARGEST_BYTES = 500_000_000

Version = dict[str, str]


class FetchError(ConnectionError):
    """A file could not be had. ``status`` is the server's answer, if it gave one."""

    def __init__(self, url: str, cause: str, status: int | None = None) -> None:
        super().__init__(f"{url}: {cause}")
        self.status = status

    @property
    def is_absent(self) -> bool:
        return self.status in (404, 410)

    @property
    def may_be_absent(self) -> bool:
        """Only an unlisted file's error has the status 403, as a listed one's is retried."""
        return self.is_absent or self.status == _FORBIDDEN


class AskedToWait(FetchError):
    """The server wants a longer rest than a fetch will wait for."""


class _Interrupted(Exception):
    """A failure that another attempt may not meet."""

    def __init__(self, cause: str, wait_s: float = 0, status: int | None = None) -> None:
        super().__init__(cause)
        self.wait_s, self.status = wait_s, status


@dataclass(frozen=True)
class Client:
    timeout_s: float
    pause_s: float  # before each request; before a retry, 10, 20 and then 40 times as long

    def download(self, url: str, part: Path, held: Version, listed: bool) -> Version | None:
        """Fill ``part`` and return its version, or None if the server still has the one held.

        A 403 is retried if the service has ``listed`` the file. Otherwise it may mean no such file.
        """
        attempt, wait_s = 0, self.pause_s
        while True:
            time.sleep(wait_s)
            try:
                return self._attempt(url, part, held)
            except _Interrupted as failure:
                if failure.status == _FORBIDDEN and not listed:
                    raise FetchError(url, str(failure), _FORBIDDEN) from None
                wait_s = max(failure.wait_s, 10 * self.pause_s * 2**attempt)
                attempt += 1
                if failure.wait_s > _LONGEST_WAIT_S:
                    cause = f"{failure}, and asks for a wait of {failure.wait_s / 60:.0f} minutes"
                    raise AskedToWait(url, cause) from None
                if attempt == _ATTEMPTS:
                    raise FetchError(url, str(failure)) from None
                log.info("  %s: %s; trying again in %.0f s", url, failure, wait_s)

    def _attempt(self, url: str, part: Path, held: Version) -> Version | None:
        note = part.with_name(f"{part.name}.json")
        headers = {"User-Agent": f"raingrid/{__version__}"} | _resuming(url, part, read_json(note))
        headers |= {_CONDITIONS[name]: value for name, value in held.items()}
        try:
            request = Request(url, headers=headers)
            response = urlopen(request, timeout=self.timeout_s, context=tls_context())
        except HTTPError as error:
            error.close()
            if error.code == 304 and held:
                return None
            if error.code == 416:  # the part is no start of the file after all
                part.unlink(missing_ok=True)
            cause = f"the server answered {error.code} {error.reason}"
            if error.code in _WORTH_RETRYING:
                wait_s = _seconds(error.headers["Retry-After"])
                raise _Interrupted(cause, wait_s, error.code) from None
            raise FetchError(url, cause, error.code) from None
        except (OSError, HTTPException) as error:
            raise _Interrupted(str(getattr(error, "reason", error))) from None
        with response:
            version = {name: value for name in _CONDITIONS if (value := response.headers[name])}
            if response.status == 206:
                _check_continues(response, part, read_json(note).get("version", {}), version)
            else:
                part.unlink(missing_ok=True)
                write_json({"url": url, "version": version}, note)
            _append(url, response, part)
        version = read_json(note)["version"]
        note.unlink()
        return version


@cache
def tls_context() -> ssl.SSLContext:
    """Trusts the system's certificates and certifi's, as python.org's macOS build has none."""
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context


def base_address(url: str) -> str:
    """An address that the user gave, ready to have a path added."""
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound or not url.isascii() or " " in url:
        raise InputError(f"{url!r} is not an address that starts with http:// or https://")
    return url.rstrip("/")


def _resuming(url: str, part: Path, note: dict) -> dict[str, str]:
    """Headers that ask for the rest of a part, provided that the file is still the same."""
    version = note["version"] if note.get("url") == url and part.exists() else {}
    tag = version.get("ETag") or version.get("Last-Modified")
    if not tag or tag.startswith("W/"):  # a weak tag does not vouch for the bytes
        return {}
    return {"Range": f"bytes={part.stat().st_size}-", "If-Range": tag}


def _check_continues(response: HTTPResponse, part: Path, begun: Version, now: Version) -> None:
    span, _, total = response.headers.get("Content-Range", "").partition("/")
    size = part.stat().st_size if part.exists() else None
    is_rest = total.isdecimal() and span == f"bytes {size}-{int(total) - 1}"
    if not (is_rest and now.items() <= begun.items()):
        part.unlink(missing_ok=True)
        raise _Interrupted("the server sent the wrong part of the file")


def _append(url: str, response: HTTPResponse, part: Path) -> None:
    with part.open("ab") as file:
        while block := _read(response):
            file.write(block)
            if file.tell() > _LARGEST_BYTES:
                part.unlink()
                raise FetchError(url, f"larger than {_LARGEST_BYTES / 1e6:.0f} MB")
    if response.length:  # what is still owed
        raise _Interrupted("the connection closed early")


def _read(response: HTTPResponse) -> bytes:
    try:
        return response.read1(1 << 16)
    except IncompleteRead:
        raise _Interrupted("the connection closed early") from None
    except (OSError, HTTPException) as error:
        raise _Interrupted(str(error)) from None


def _seconds(retry_after: str | None) -> float:
    """
    >>> _seconds("120"), _seconds("Fri, 31 Dec 1999 23:59:59 GMT"), _seconds(None)
    (120.0, 0, 0)
    """
    if retry_after and retry_after.strip().isdecimal():
        return float(retry_after)
    date = parsedate_tz(retry_after)
    return max(mktime_tz(date) - time.time(), 0) if date else 0
