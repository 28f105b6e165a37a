"""Reading a config file, with errors that name the key and its line."""

import codecs
import difflib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from raingrid.config.messages import in_plain_words
from raingrid.config.settings import Settings
from raingrid.errors import InputError

_LISTS = re.compile(
    r".*\.(durations|return_periods|recurrence_intervals|warming_c|bounds|months|missing|trace)"
)


def read_config(
    schema: type[Settings], path: str | os.PathLike[str] | None, overrides: Mapping[str, Any] | None
) -> Settings:
    """A config's settings, with absolute paths. With no path, the overrides are all of them.

    ``overrides`` go by dotted key, and None removes a key. Their paths are relative to the working
    directory; the file's are relative to the file.
    """
    file, overrides = Path(path or ""), overrides or {}
    text = "" if path is None else _read_text(file)
    tree = _parse(text, file)
    for table in ("inputs", "outputs", "grid"):
        if isinstance(tree.setdefault(table, {}), dict):
            tree[table] = {
                key: _anchored(f"{table}.{key}", value, file.resolve().parent)
                for key, value in tree[table].items()
            }
    for key, value in overrides.items():
        _assign(schema, tree, key, _anchored(key, value, Path.cwd()))
    try:
        return schema.model_validate(tree)
    except ValidationError as failure:
        errors = failure.errors()
    # A misspelt key also makes the right one missing, and is the more useful to hear of.
    error = min(errors, key=lambda error: error["type"] != "extra_forbidden")
    keys = _keys(error, tree)
    name, cause = ".".join(keys), _cause(schema, error, errors, keys)
    if any(key == name or key.startswith(f"{name}.") for key in overrides):
        raise InputError(f"{name}, as overridden: {cause}", path)
    raise InputError(f"{name}: {cause}" if name else cause, path, _line_of(keys, text))


def parse_overrides(assignments: Sequence[str]) -> dict[str, Any]:
    """KEY=VALUE pairs as typed in a shell, which has taken the quotes off the strings.

    >>> parse_overrides(["grid.cell_m=500", "outputs.durations=1h,1d", "inputs.boundary="])
    {'grid.cell_m': 500, 'outputs.durations': ['1h', '1d'], 'inputs.boundary': None}
    """
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as grid.cell_m=500")
        overrides[key] = _typed_value(key, text) if text else None
    return overrides


def _typed_value(key: str, text: str) -> Any:
    if _is_path(key) and text[0] not in "[\"'":
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        parts = [part.strip() for part in text.strip("[]").split(",")]
        return parts if _LISTS.fullmatch(key) else text


def _read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the config: {error.strerror}", path) from None
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError("the text is not UTF-8; save the file as UTF-8", path, line) from None
    return re.sub(r"\r\n?", "\n", text)


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        lines = text.split("\n")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines)
        hint = ""
        if "\\" in lines[line - 1]:
            hint = "; write paths with / or in 'single quotes'"
        elif cause == "Invalid value":
            hint = '; text goes in straight "quotes", and decimals take a point'
        raise InputError(f"not valid TOML: {cause}{hint}", path, line) from None


def _is_path(key: str) -> bool:
    return key.startswith("inputs.") or key in ("outputs.directory", "grid.like")


def _anchored(key: str, value: Any, folder: Path) -> Any:
    if not _is_path(key):
        return value
    if isinstance(value, list | tuple):
        return [_anchored(key, item, folder) for item in value]
    if not isinstance(value, str | os.PathLike) or value == "":
        return value
    return Path(os.path.normpath(folder / Path(value).expanduser()))


def _assign(schema: type[Settings], tree: dict[str, Any], key: str, value: Any) -> None:
    *tables, last = key.split(".")
    for table in tables:
        tree = tree.setdefault(table, {})
        if not isinstance(tree, dict):
            raise InputError(f"cannot set {key}: {table} is not a table")
    if value is not None:
        tree[last] = value
    elif key in _known_keys(schema) or last in tree:
        tree.pop(last, None)
    else:
        raise InputError(f"cannot remove {key}: {_unknown(schema, key.split('.'))}")


def _keys(error: ErrorDetails, tree: Any) -> list[str]:
    """The setting at fault, without the names of types and places in lists that follow it."""
    keys = []
    for part in error["loc"]:
        if not isinstance(tree, dict) or (part not in tree and error["type"] != "missing"):
            break
        keys.append(str(part))
        tree = tree.get(part)
    return keys


def _cause(
    schema: type[Settings], error: ErrorDetails, errors: list[ErrorDetails], keys: list[str]
) -> str:
    if error["type"] == "extra_forbidden":
        if rule := _listed_table(schema, keys):
            key, known = str(error["loc"][-1]), list(rule.model_fields)
            alike = difflib.get_close_matches(key, known, 1)
            hint = f"did you mean {alike[0]}? Its" if alike else "its"
            return f"a rule has the unknown key {key!r}; {hint} keys are {', '.join(known)}"
        return _unknown(schema, keys)
    # A setting that takes values of several kinds has an error for each.
    own = [
        each
        for each in errors
        if each["loc"][:-1] == tuple(keys) and each["input"] == error["input"]
    ]
    return in_plain_words(own or [error])


def _listed_table(section: Any, keys: list[str]) -> type[BaseModel] | None:
    """The kind of table that a setting holds a list of, such as the rules of quality.drop."""
    for key in keys:
        if not (field := getattr(section, "model_fields", {}).get(key)):
            return None
        section = field.annotation
    return get_args(section)[0] if get_origin(section) is list else None


def _unknown(schema: type[Settings], keys: list[str]) -> str:
    """Suggest the nearest key: by its own name first, and by its table to break ties."""

    def likeness(known: str) -> float:
        own = difflib.SequenceMatcher(None, keys[-1].lower(), known.split(".")[-1]).ratio()
        return own + 0.5 * (known.split(".")[:-1] == keys[:-1])

    return f"unknown setting; did you mean {max(_known_keys(schema), key=likeness)}?"


def _known_keys(section: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from _known_keys(kind, f"{prefix}{name}.")


def _line_of(keys: list[str], text: str) -> int | None:
    """The line that sets a key, or else the nearest table that holds it."""
    table: list[str] = []
    best_line, best_depth = None, 0
    for number, line in enumerate(text.split("\n"), start=1):
        if header := re.match(r"\s*\[+\s*([\w. -]+?)\s*\]+\s*(#|$)", line):
            here = table = header[1].split(".")
        elif assignment := re.match(r"\s*([\w.-]+)\s*=", line):
            here = table + assignment[1].split(".")
        else:
            continue
        if here == keys[: len(here)] and len(here) > best_depth:
            best_line, best_depth = number, len(here)
    return best_line
