"""Text files: decoding them however they were saved, and spelling numbers in them."""

import codecs
import re

import numpy as np

from lotsim.experiments.scenarios.faults import refusal, shown

# UTF-32 goes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def decode(content: bytes, source: str) -> tuple[str, list[str]]:
    """The text with plain line ends, and a mention if its encoding had to be guessed."""
    if content.startswith(_WORKBOOK_SIGNATURES):
        raise refusal(source, ["this is a workbook or an archive, not text. Save it as .xlsx."])
    encoding, guessed = _unicode_encoding(content), False
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            cause = f"the {encoding} text is damaged at byte {error.start}. Save it as UTF-8."
            raise refusal(source, [cause]) from None
        text, guessed = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
    # Joined files have marks in the middle, and old Windows tools end a file with Ctrl-Z.
    text = re.sub("\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    if "\0" in text:
        raise refusal(source, ["this is not a text file. Save it as UTF-8 text."])
    if not text.strip():
        raise refusal(source, ["the file is empty. `lotsim init` writes one to start from."])
    return text, _mention_code_page(text) if guessed else []


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin character.
    start = content[:400]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else "utf-8"


def _mention_code_page(text: str) -> list[str]:
    """Digits are the same in every code page, so a wrong guess can only garble a name."""
    at = next((index for index, character in enumerate(text) if not character.isascii()), 0)
    line = text.count("\n", 0, at) + 1
    return [
        f"The file is not UTF-8, so it was read as Windows-1252, which gives {shown(text[at])} "
        f"on line {line}. If names look wrong, save it as UTF-8."
    ]


def plain_number(number: float) -> str:
    """The shortest digits that read back as the same number, as a person would type them."""
    if number == 0 or 1e-9 <= number <= 1e15:
        return np.format_float_positional(float(number), trim="-")
    return repr(float(number))
