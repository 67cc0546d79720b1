"""Splits text into rows of cells, and reads a cell as a number or a flag."""

import csv
import io
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

_NUMBER = re.compile(r"[+\-\u2212]?(\d+([.,]\d*)?|[.,]\d+)([eE][+\-\u2212]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_STATED = re.compile(r'"?sep=(.)"?[\r\n]')  # Excel's way to name the separator
_FLAGS = {
    "1": True,
    "true": True,
    "yes": True,
    "y": True,
    "t": True,
    "0": False,
    "false": False,
    "no": False,
    "n": False,
    "f": False,
}


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet counts
    cells: list[str]
    text: str = ""


class Cell(NamedTuple):
    row: int
    text: str


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_flag(text: str) -> bool:
    return text.casefold() in _FLAGS


def quoted(text: str) -> str:
    return repr(text if len(text) < 40 else text[:37] + "...")


def find_separator(text: str) -> str:
    """Judge by the end of the file, which is data and not a title. Returns "" for a single column."""
    if stated := _STATED.match(text):
        return stated[1]
    tail = re.sub(r'"[^"]*"', "0", text)[-20000:]
    lines = [line.strip(" ") for line in tail.splitlines() if re.search(r"\d", line)][-200:]
    for separator in "\t;":
        # A list pasted from a paper may be indented with tabs.
        having = [line for line in lines if separator in (line.strip() if ", " in line else line)]
        if 2 * len(having) > len(lines) or (
            having and (having[-1] is lines[-1] or having[-1].endswith(";")) and 2 * len(having) == len(lines)
        ):
            return separator
    data = [line for line in lines if any(map(is_number, re.split(r"[,\s]+", line)[:1] + re.split(r",\s*", line)))]
    if any("," in line for line in data):
        return ","
    return " " if any(sum(map(is_number, line.split())) > 1 for line in data) else ""


def split_rows(text: str, separator: str) -> list[Row]:
    """Return the rows that are not blank. A lone pair of quotes is an empty cell, not a blank row."""
    lines = io.StringIO(text, newline=None).read().split("\n")
    if _STATED.match(text):
        lines[0] = ""
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator or "\x01", skipinitialspace=True)
    rows, first = [], 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if reader.line_num == len(lines) > first and "".join(lines[first - 1 :]).count('"') % 2:
                raise ValueError(f"row {first}: a quotation mark is never closed")
            if any(cells) or lines[first - 1].strip() == '""':
                rows.append(Row(first, cells, lines[first - 1].strip()))
            first = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {first}: {error}") from None
    return rows


def _decimal_mark(cells: Sequence[Cell], separator: str, decimal: str | None) -> str:
    commas, points = ([cell for cell in cells if mark in cell.text] for mark in ",.")
    if decimal is not None:
        odd = commas if decimal == "." else points
        if odd:
            raise ValueError(f"row {odd[0].row}: {quoted(odd[0].text)} does not have the decimal mark {decimal!r}")
        return decimal
    if commas and points:
        row, text = max(commas[0], points[0])
        raise ValueError(
            f"row {row}: {quoted(text)} makes a mix of decimal points and commas; remove any thousands marks"
        )
    # Semicolons separate cells exactly where the comma is the decimal mark.
    doubtful = points if separator == ";" else commas
    if doubtful and all(_GROUPED.fullmatch(cell.text) for cell in doubtful):
        row, text = doubtful[0]
        raise ValueError(
            f"row {row}: the mark in {quoted(text)} may be for thousands or decimals; "
            "remove it, or give the decimal mark"
        )
    return "," if commas else "."


def read_numbers(cells: Sequence[Cell], separator: str, decimal: str | None) -> list[float]:
    for row, text in cells:
        if not is_number(text):
            raise ValueError(f"row {row}: {quoted(text)} is not a number" if text else f"row {row}: the cell is empty")
    mark = _decimal_mark(cells, separator, decimal)
    numbers = [float(text.replace(mark, ".").replace("\u2212", "-")) for _, text in cells]
    for (row, text), number in zip(cells, numbers, strict=True):
        if math.isinf(number):
            raise ValueError(f"row {row}: {quoted(text)} is too large")
    return numbers


def read_flags(cells: Sequence[Cell]) -> list[bool]:
    flags = []
    for row, text in cells:
        flag = _FLAGS.get(re.sub(r"[.,]0*$", "", text).casefold())
        if flag is None:
            cause = f"{quoted(text)} is not 0/1, true/false or yes/no" if text else "the flag is empty"
            raise ValueError(f"row {row}: {cause}" + ("; from R's 1/2 coding, subtract 1" if text == "2" else ""))
        flags.append(flag)
    return flags
