"""From a file to its text, or to the cells of a workbook."""

import codecs
import io
import os
import re
import zipfile
from typing import IO, Any, TypeAlias

from rayfit._extras import require

File: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

SIZE_LIMIT = 50_000_000  # bytes; a column of about five million times
_UNPACKED_LIMIT, _CELL_LIMIT = 200_000_000, 20_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_bytes(file: File) -> bytes:
    if isinstance(file, str | os.PathLike):
        with open(file, "rb") as stream:
            return read_bytes(stream)
    content = file.read(SIZE_LIMIT + 1)
    if len(content) > SIZE_LIMIT:
        raise ValueError(f"the file is larger than {SIZE_LIMIT // 10**6} MB; load it with NumPy and pass the array")
    return content.encode() if isinstance(content, str) else content


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and 4 * content.count(0) > len(content):
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise ValueError(f"the file is cut short or damaged: it is not valid {encoding}") from None
        # Every Windows code page writes numbers alike, so a wrong guess can only garble a column's name.
        text = content.decode("cp1252", errors="replace")
    text = text.removesuffix("\x1a").replace("\ufeff", "")
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise ValueError("the file is neither text nor an xlsx workbook")
    return text


def _inspect_workbook(content: bytes) -> str | None:
    """Refuse a workbook that would not fit in memory, and return a cell that has no value to read, if there is one."""
    broken = None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _UNPACKED_LIMIT:
            raise ValueError(f"the workbook unpacks to more than {_UNPACKED_LIMIT // 10**6} MB")
        sheets = [archive.read(name) for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
    if not sheets:
        raise ValueError("the file is an archive but not an xlsx workbook; save it as xlsx or CSV")
    for xml in sheets:
        rows = max(map(int, re.findall(rb'<row [^>]*?r="(\d+)"[^>]*(?<!/)>', xml)), default=0)
        # Column letters read in base 36 overstate the column's number only a little.
        columns = max(
            (int(letters, 36) - 9 for letters in set(re.findall(rb'<c r="([A-Z]+)[^>]*(?<!/)>', xml))), default=0
        )
        if rows * columns > _CELL_LIMIT:
            raise ValueError("a sheet spans too many cells; copy the data to a new workbook")
        if found := re.search(rb'<c r="(\w+)"(?:[^>]* t="e"|[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)', xml):
            broken = found[1].decode()
    return broken


def _cell_text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else str(value)


def read_workbook(content: bytes, sheet: str | None) -> list[list[str]]:
    if not content.startswith(b"PK"):
        raise ValueError("the file is an old or password-protected workbook; save it as plain xlsx or CSV")
    calamine = require("python_calamine")
    try:
        broken = _inspect_workbook(content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    except ValueError:
        raise
    except Exception as error:  # zipfile, zlib and calamine each have errors of their own
        raise ValueError(f"the workbook is damaged: {error}") from None
    names = [name for name in sheets if (sheets[name].height if sheet is None else name.casefold() == sheet.casefold())]
    if len(names) != 1:
        raise ValueError(f"choose a sheet with data by name; the workbook has {', '.join(map(repr, sheets))}")
    rows = [[_cell_text(value) for value in row] for row in sheets[names[0]].to_python(skip_empty_area=False)]
    # Such a cell reads as empty, and an empty row would be passed over.
    if broken and (row := int(re.sub(r"\D", "", broken))) and not any(map(any, rows[row - 1 : row])):
        raise ValueError(f"row {row}: cell {broken} holds an error, or a formula that was never calculated")
    return rows
