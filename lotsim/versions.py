"""The versions that a stored result names."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from lotsim.errors import InputError

# Of results.json and of a study's store. Raise it with any change that an old reader would misread.
FORMAT_VERSION = 1


@cache
def versions() -> dict[str, str]:
    """lotsim, Python, and the libraries that the numbers depend on."""
    packages = {name: version(name) for name in ("lotsim", "numpy", "scipy", "numba", "simpy")}
    return packages | {"python": platform.python_version()}


def check_format(path: Path, found: object) -> None:
    """Refuse a stored result that this version cannot read."""
    if found != FORMAT_VERSION:
        raise InputError(
            f"{path}: has format_version {found!r}, and this lotsim reads {FORMAT_VERSION}. "
            "If a newer lotsim wrote it, upgrade."
        )
