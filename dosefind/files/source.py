"""A file's bytes and text, within the limit of size."""

import codecs
from pathlib import Path

from dosefind.errors import InputError

MAX_FILE_BYTES = 5_000_000


def read_path(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    check_size(content)
    return content


def check_size(content: bytes | str) -> None:
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"The file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")


def decode(content: bytes | str) -> str:
    """UTF-16 where it is marked, else UTF-8, else the Windows code page."""
    check_size(content)
    if isinstance(content, str):
        return content
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if marked else ("utf-8-sig", "cp1252"):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError("The file is not readable text. Save it as UTF-8.")
