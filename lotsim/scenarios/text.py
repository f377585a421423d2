"""Text files: decoding them however they were saved."""

import codecs
import locale
import re

from lotsim.scenarios.faults import refusal

# UTF-32 goes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def decode(content: bytes, source: str) -> tuple[str, list[str]]:
    """The text with plain line ends, and a mention if its encoding had to be guessed."""
    if content.startswith(_WORKBOOK_SIGNATURES):
        raise refusal(source, ["this is a workbook or an archive, not text. Save it as .xlsx."])
    encoding, mentions = _unicode_encoding(content), []
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            cause = f"the {encoding} text is damaged at byte {error.start}. Save it as UTF-8."
            raise refusal(source, [cause]) from None
        text, code_page = _decode_legacy(content)
        line = content.count(b"\n", 0, error.start) + 1
        # Digits are the same in every code page, so a wrong guess can only garble a name.
        mentions.append(
            f"Line {line} is not UTF-8, so the code page {code_page} was assumed. "
            "If names look wrong, save the file as UTF-8."
        )
    # Joined files have marks in the middle, and old Windows tools end a file with Ctrl-Z.
    text = re.sub("\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    if "\0" in text:
        raise refusal(source, ["this is not a text file. Save it as UTF-8 text."])
    if not text.strip():
        raise refusal(source, ["the file is empty. `lotsim init` writes one to start from."])
    return text, mentions


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin character.
    start = content[:400]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else "utf-8"


def _decode_legacy(content: bytes) -> tuple[str, str]:
    """Decode by this computer's Windows code page if it has one, or else by the Western one."""
    own = locale.getencoding().lower()
    code_page = own if re.fullmatch(r"cp(12\d\d|9\d\d|874)", own) else "cp1252"
    text = content.decode("utf-8", "surrogateescape")
    stray = len(_STRAY_BYTE.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) <= 2 * stray:
        return content.removeprefix(codecs.BOM_UTF8).decode(code_page, "replace"), code_page

    def repair(byte: re.Match[str]) -> str:
        return byte[0].encode("utf-8", "surrogateescape").decode(code_page, "replace")

    # Most letters are good UTF-8, and a few were pasted in from elsewhere.
    return _STRAY_BYTE.sub(repair, text), code_page
