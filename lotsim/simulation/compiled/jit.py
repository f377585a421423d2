"""How the engine's functions are compiled and cached."""

import contextlib
import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# The engine allocates nothing, so Numba's reference counting, which would otherwise take most of
# the time, is off. Fast maths stays off too: the arithmetic must round as Python's does.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """Compile a function into its callers."""
    return cast(
        Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    )


@intrinsic  # type: ignore[untyped-decorator]
def either(_: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """A conditional expression that never becomes a jump, for conditions as random as a coin."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return if_true(condition, if_true, if_true), generate


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the code between runs if there is a place.

    Numba tries the package's folder, then the user's cache folder. It notices edits only to the
    function's own file, so the cache is named after the whole simulation package.
    """
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    function.__qualname__ += f"_{digest[:12]}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither place can be written
        return cast(Function, numba.njit(**_OPTIONS)(function))


def prepare(function: Any, argument: Any) -> None:
    """Compile an entry point in another thread, where it can neither delay nor swallow Ctrl-C."""

    def compile_it() -> None:
        with contextlib.suppress(OSError):  # the code is ready even if a full disk cannot cache it
            function.compile((numba.typeof(argument),))

    if not function.overloads:
        worker = threading.Thread(target=compile_it, daemon=True)
        worker.start()
        worker.join()
