"""Writing files so that they appear whole or not at all."""

import contextlib
import os
import re
import secrets
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path

from lotsim.errors import InputError

# The two files from which everything else in an output folder can be made again.
RESULTS, STORE = "results.json", "study.sqlite"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path that takes the place of `path` once the block ends without error."""
    scratch = path.parent / f".{secrets.token_hex(6)}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.") from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_file(path: Path, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8, atomically."""
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def numbered(name: str, number: int) -> str:
    """name, name-2, name-3 and so on."""
    return name if number == 1 else f"{name}-{number}"


def spreadsheet_text(text: str) -> str:
    """Guard a CSV cell that a spreadsheet would run as a formula, with a leading apostrophe."""
    return f"'{text}" if text.lstrip("'").startswith(("=", "+", "-", "@", "\t", "\r")) else text


def csv_cell(value: object) -> str:
    """A value for an output table: empty if absent, numbers to ten digits, text guarded."""
    if value is None:
        return ""
    return spreadsheet_text(value) if isinstance(value, str) else f"{value:.10g}"


def command_line(words: Iterable[str]) -> str:
    """A command to copy. Double quotes are the one kind that sh, cmd.exe and PowerShell all read."""

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w@+=:./-]+|[\d.e-]+%", word):
            return word
        return shlex.quote(word) if re.search(r'["$`!]|\\(\\|$)', word) else f'"{word}"'

    return " ".join(map(quoted, words))
