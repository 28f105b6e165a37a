"""Loops compiled by numba, which is imported only when one of them is first called."""

import sys
import time
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any

# Leaving out the C wrapper and the runtime that counts references halves the time to compile.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_LOADING_S = 0.7  # about what it takes to import and start numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, release the GIL, and keep the machine code for the next run.

    A compiled function cannot allocate: its caller passes it arrays for results and working space.
    numba notices edits only to a function's own file, so a compiled function must not call one
    from another file.
    """
    return _Kernel(function)


def plain_until_slow(plain: Callable[..., Any], kernel: Callable[..., Any]) -> Callable[..., Any]:
    """Spare small work the wait for numba. The two functions must give identical results.

    ``plain`` serves until numba is loaded anyway, or until it has cost as much as loading would.
    """
    spent_s = 0.0

    def either(*arguments: Any) -> Any:
        nonlocal spent_s
        if spent_s > _LOADING_S or "numba" in sys.modules:
            return kernel(*arguments)
        started = time.thread_time()
        result = plain(*arguments)
        spent_s += time.thread_time() - started
        return result

    return either


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    @cached_property
    def dispatcher(self) -> Any:
        import numba

        try:
            return numba.njit(self._function, cache=True, **_OPTIONS)
        except RuntimeError:  # Neither the package nor the user's cache folder can be written.
            return numba.njit(self._function, **_OPTIONS)

    @cached_property
    def _numba_type_(self) -> Any:
        """What numba sees when another kernel calls this one, which needs no Python wrapper."""
        import numba

        options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
        self._inner = numba.njit(self._function, **options)  # the type holds it only weakly
        return numba.typeof(self._inner)


def start_numba() -> None:
    """numba sets itself up on a first call. Make that before forking, and no worker repeats it."""
    _nothing()


@compiled
def _nothing() -> None:
    pass
