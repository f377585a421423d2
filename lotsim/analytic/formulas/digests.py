"""Telling whether a user's function is the one whose figures a study has stored."""

import hashlib
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def digest(function: object) -> str:
    """Of its code, and of the user's own functions, modules and values that the code names."""
    return hashlib.sha256(b"\0".join(_parts(function, {}))).hexdigest()[:16]


def forget_neighbours(names: Iterable[str], folder: Path) -> None:
    """Have a user's own modules read again the next time that they are imported."""
    for name in names:
        module = sys.modules[name]
        if _is_users(module) and folder in Path(module.__file__ or "").parents:
            del sys.modules[name]


def _is_users(value: Any) -> bool:
    file: str | None
    if isinstance(value, types.FunctionType):
        file, name = value.__code__.co_filename, value.__module__
    else:
        module = sys.modules.get(value.__module__) if isinstance(value, type) else value
        file, name = getattr(module, "__file__", None), getattr(module, "__name__", "__main__")
    ours = (name or "").partition(".")[0] == "lotsim"
    return name == "__main__" or (bool(file) and not ours and not str(file).startswith(_LIBRARIES))


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[bytes]:
    if isinstance(value, str | bytes | float | int | None):
        yield repr(value).encode()
    elif id(value) not in seen:
        seen[id(value)] = value
        inner = _inner(value)
        if inner is None:
            yield _opaque(value)
        for item in inner or ():
            yield from _parts(item, seen)


def _inner(value: Any) -> list[Any] | None:
    """What a value is made of, where that can be looked into."""
    match value:
        case types.CodeType():
            return [value.co_code, value.co_names, value.co_consts]
        case types.FunctionType() | types.ModuleType() | type() if not _is_users(value):
            return [value.__name__, getattr(value, "__wrapped__", None)]
        case types.FunctionType():
            named = [value.__globals__.get(name) for name in _names(value.__code__)]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, *named, *cells]
        case types.ModuleType() | type():
            own = {k: v for k, v in vars(value).items() if k == "__call__" or k[:2] != "__"}
            return [own, *getattr(value, "__bases__", ()), getattr(value, "__init__", None)]
        case types.MethodType():
            return [value.__func__, value.__self__]
        case partial():
            return [value.func, value.args, value.keywords]
        case property():
            return [value.fget]
        case dict():
            return list(value.items())
        case list() | tuple():
            return list(value)
        case set() | frozenset():
            return sorted(map(repr, value))
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    return [type(value), getattr(value, "__dict__", None)] if _is_users(type(value)) else None


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _opaque(value: Any) -> bytes:
    """At worst this differs every time, and the figures are merely computed again."""
    try:
        return pickle.dumps(value)
    except Exception:
        return repr(value).encode()
