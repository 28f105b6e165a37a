"""Write the manual's pages of settings and commands from the code. `make docs` runs it."""

import ast
import inspect
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from raingrid.cli.main import _application
from raingrid.config.section import Section
from raingrid.methods.config import Config
from raingrid.methods.registry import ATLAS_METHODS, DEFAULT_METHOD, RECOMMENDED_METHOD

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"

_NOTICE = "<!-- `make docs` writes this page from the code; see scripts/write_reference.py. -->"

_SETTINGS = f"""\
# Settings

A config is a TOML file, and its paths are relative to it. `raingrid init` writes one to start from.
An unknown key is an error, which suggests the nearest known key. Where a list is wanted, one value
stands for a list of one. Each of the [inputs](inputs.md) is a file, a folder, a glob or a list.

`--set KEY=VALUE` overrides a key for one run, with paths relative to the working directory, and
`--set KEY=` removes it:

```sh
raingrid build demo/config.toml --set outputs.directory=trial --set grid.cell_m=8000 --until grid
```

## `method`

This key stands before any table. `raingrid init` writes `{RECOMMENDED_METHOD}`, and a config that
names no method gets `{DEFAULT_METHOD}`."""

_COMMANDS = """\
# Commands

This is what `raingrid COMMAND --help` prints. Results go to standard output and messages to
standard error. The exit status is 0 for success, 2 for a fault in your input, and 1 for any other
failure, such as a full disk. `raingrid --version` prints the version."""

_ARGUMENT_HEADINGS = ["Argument", "Default", "Meaning"]
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def pages() -> dict[Path, str]:
    parts = {"settings.md": _settings(), "commands.md": _commands()}
    return {FOLDER / name: "\n\n".join([_NOTICE, *each]) + "\n" for name, each in parts.items()}


def _settings() -> Iterator[str]:
    yield _SETTINGS
    yield _table(["Value", "Method"], ([f"`{m.name}`", m.title] for m in ATLAS_METHODS.values()))
    for name, field in Config.model_fields.items():
        if _is_table(field.annotation):
            yield from _section(name, field.annotation)


def _section(name: str, table: type[Section]) -> Iterator[str]:
    yield f"## `[{name}]`"
    summary = inspect.getdoc(table) or ""
    if summary != f"The [{name}] table.":
        yield summary.removeprefix(f"The [{name}] table. ")
    if all(_is_table(field.annotation) for field in table.model_fields.values()):
        yield _keys_of_subtables(table)
        return
    yield _keys(table)
    for key, field in table.model_fields.items():
        if get_origin(field.annotation) is dict and _is_table(get_args(field.annotation)[1]):
            yield f"Each `[{name}.{key}.NAME]` has these keys:"
            yield _keys(get_args(field.annotation)[1])


def _keys(table: type[Section]) -> str:
    return _table(["Key", "Default", "Meaning"], _rows(table))


def _keys_of_subtables(table: type[Section]) -> str:
    """Tables that share most of their keys are listed together."""
    holders: dict[tuple[str, ...], list[str]] = {}
    for name, field in table.model_fields.items():
        for row in _rows(field.annotation):
            holders.setdefault(row, []).append(f"`{name}`")
    rows = ([key, ", ".join(names), *rest] for (key, *rest), names in holders.items())
    return _table(["Key", "In the tables", "Default", "Meaning"], rows)


def _rows(table: Any) -> Iterator[tuple[str, str, str]]:
    meanings = _docstrings_of_fields(table)
    for key, field in table.model_fields.items():
        yield f"`{key}`", _default(field), f"{meanings[key]} {_allowed(field)}".strip()


def _docstrings_of_fields(table: type[Section]) -> dict[str, str]:
    """The text under each field, which Python does not keep."""
    found = {}
    for base in reversed(table.__mro__):
        if issubclass(base, Section):
            (definition,) = ast.parse(inspect.getsource(base)).body
            for field, text in pairwise(definition.body):
                if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr):
                    found[ast.unparse(field.target)] = ast.literal_eval(text.value)
    return found


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "Required"
    return "" if field.default in (None, [], {}) else f"`{json.dumps(field.default)}`"


def _allowed(field: FieldInfo) -> str:
    if choices := list(_choices(field.annotation)):
        return f"One of {', '.join(f'`{json.dumps(choice)}`' for choice in choices)}."
    bounds = [
        f"{words} {getattr(limit, name):g}"
        for name, words in _BOUNDS.items()
        for limit in field.metadata
        if hasattr(limit, name)
    ]
    return f"{' and '.join(bounds).capitalize()}." if bounds else ""


def _choices(annotation: Any) -> Iterator[str]:
    for part in get_args(annotation):
        yield from [part] if isinstance(part, str) else _choices(part)


def _is_table(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _commands() -> Iterator[str]:
    commands = typer.main.get_command(_application([])).commands
    yield _COMMANDS
    summaries = ([f"[`{n}`](#raingrid-{n})", c.help.split("\n\n")[0]] for n, c in commands.items())
    yield _table(["Command", "Purpose"], summaries)
    rows = {name: _argument_rows(command) for name, command in commands.items()}
    shared = _shared_rows([row for own in rows.values() for row in own])
    yield "## Shared options"
    yield _table(_ARGUMENT_HEADINGS, shared)
    for name, own in rows.items():
        arguments = [row[0].strip("`") for row in own if not row[0].startswith("`-")]
        yield f"## `raingrid {name}`"
        yield f"```text\n{' '.join(['raingrid', name, *arguments])}\n```"
        yield from commands[name].help.split("\n\n")[1:]
        if names := [f"`{_first_word(row)}`" for row in own if row in shared and "`-" in row[0]]:
            yield f"Shared options: {', '.join(names)}."
        if others := [row for row in own if row not in shared]:
            yield _table(_ARGUMENT_HEADINGS, others)


def _argument_rows(command: Any) -> list[tuple[str, str, str]]:
    parameters = [p for p in command.get_params(typer.Context(command)) if p.name != "help"]
    return [(f"`{_spelling(p)}`", _option_default(p), p.help or "") for p in parameters]


def _shared_rows(rows: Sequence[tuple[str, str, str]]) -> list[tuple[str, str, str]]:
    """The commonest meaning of each option, if several commands have it."""
    commonest = {_first_word(row): row for row, n in Counter(rows).most_common()[::-1] if n > 1}
    return [row for row in dict.fromkeys(rows) if row in commonest.values()]


def _first_word(row: Sequence[str]) -> str:
    return row[0].strip("`").split()[0]


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar or parameter.name.upper()
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return f"{names} {parameter.metavar or ''}".strip().replace("|", "/")


def _option_default(parameter: Any) -> str:
    if parameter.required:
        return "Required"
    default = getattr(parameter.default, "value", parameter.default)
    return "" if default is None or default is False else f"`{default}`"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ([" ".join(cell.split()).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
