"""Reads a column of times, and perhaps one of flags, from a file as people save them."""

from typing import NamedTuple

from rayfit.io.cells import Row, find_separator, read_flags, read_numbers, split_rows
from rayfit.io.layout import Sheet, as_list, find_sheet, has_decimal_commas
from rayfit.io.sources import File, decode, is_workbook, read_bytes, read_workbook


class Times(NamedTuple):
    values: list[float]
    rows: list[int]
    flags: list[bool] | None


def _load(file: File, names: list[str], sheet: str | None, decimal: str | None) -> tuple[Sheet, str]:
    content = read_bytes(file)
    if is_workbook(content):
        rows = (Row(i + 1, [cell.strip() for cell in cells]) for i, cells in enumerate(read_workbook(content, sheet)))
        return find_sheet([row for row in rows if any(row.cells)], names), ""
    if sheet is not None:
        raise ValueError("the file is not a workbook, so it has no sheets")
    text = decode(content)
    separator = find_separator(text)
    found = find_sheet(split_rows(text, separator), names)
    by_number = any(name.isdecimal() and name != "1" for name in names)
    if separator == "," and not by_number and has_decimal_commas(found, decimal):
        return find_sheet(split_rows(text, ""), names), ""
    return found, separator


def read_times(file: File, column: str | None, flags: str | None, sheet: str | None, decimal: str | None) -> Times:
    if decimal not in (None, ".", ","):
        raise ValueError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    names = [name for name in (column, flags) if name is not None]
    table, separator = _load(file, names, sheet, decimal)
    cells = None if names else as_list(table, separator)
    flag_index = None if flags is None else table.find(flags)
    if cells is None:
        table.check_rows()
        index = table.only_numbers(flag_index) if column is None else table.find(column)
        if index == flag_index:
            raise ValueError("the times and the flags must be different columns")
        cells = table.column(index)
    marks = None if flag_index is None else read_flags(table.column(flag_index))
    return Times(read_numbers(cells, separator, decimal), [cell.row for cell in cells], marks)
