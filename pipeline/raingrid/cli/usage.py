"""Help in plain words: an option shows what to type, not the Python type that will hold it."""

import logging
from collections import Counter
from collections.abc import Callable
from enum import Enum
from inspect import get_annotations
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from typer.core import TyperCommand, TyperGroup

log = logging.getLogger(__name__)

# These say what is asked for. A script may repeat any other to overrule its earlier value.
QUERY_OPTIONS = {
    *("--at", "--lonlat", "--sites", "--station", "--gauge", "--series", "--against", "--table"),
    *("--duration", "--depth", "--return-period", "--recurrence-interval", "--aep"),
}
_PLACEHOLDERS: dict[type, str] = {float: "NUMBER", int: "INTEGER", Path: "PATH", str: "TEXT"}


class _Plain:
    """typer takes the types that it shows from two methods of each parameter."""

    callback: Callable[..., Any] | None

    def get_params(self, context: Any) -> list[Any]:
        parameters = super().get_params(context)  # type: ignore[misc]
        annotations = get_annotations(self.callback) if self.callback else {}
        for parameter in parameters:
            is_option = parameter.param_type_name == "option"
            shown = ""
            if is_option and not parameter.is_flag:
                parameter.metavar = parameter.metavar or _placeholder(annotations[parameter.name])
                shown = parameter.metavar
            parameter.display_type = parameter.display_type_rich = _always(shown)
        return parameters


class PlainCommand(_Plain, TyperCommand):
    def parse_args(self, context: Any, args: list[str]) -> list[str]:
        """Of an option that takes one value, the last counts. That must not lose a query."""
        *_, given = self.make_parser(context).parse_args(list(args))
        for option, count in Counter(given).items():
            if count == 1 or option.multiple or getattr(option, "is_flag", False):
                continue
            repeated = f"{option.opts[0]} takes one value, and was given {count} times"
            if option.opts[0] in QUERY_OPTIONS:
                context.fail(f"{repeated}; run the command once for each")
            log.warning("%s; the last is used", repeated)
        return super().parse_args(context, args)


class PlainGroup(_Plain, TyperGroup):
    pass


def _placeholder(annotation: Any) -> str:
    """
    >>> _placeholder(list[float] | None), _placeholder(Literal["mm", "in"] | None)
    ('NUMBER', 'mm|in')
    """
    while get_args(annotation):
        if get_origin(annotation) is Literal:
            return "|".join(get_args(annotation))
        annotation = get_args(annotation)[0]
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return "|".join(choice.value for choice in annotation)
    return _PLACEHOLDERS.get(annotation, "TEXT")


def _always(text: str) -> Callable[..., str]:
    return lambda *_, **__: text
