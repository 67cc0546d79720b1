"""Finds the header, the data and the wanted columns among rows of cells."""

import itertools
import re
from dataclasses import dataclass

from rayfit.io.cells import Cell, Row, is_flag, is_number, quoted

# What a mistyped or missing first value looks like. Taking it for a header would lose it without a word.
_NOT_A_NAME = re.compile(
    r"""(?ix)
    | [-+<>~.]? \s* \d .* | \w[.,]\d+              # a number with a mark, a unit or a slip
    | (about|approx|ca|c)\.? \s* \d[\d.,]*
    | [-?.*\u2013\u2014]+ | \#\S+[!?A]             # a dash, or a spreadsheet's error
    | n/?a | nan | null | none | missing | no\ data | unknown | [+-]?inf(inity)?"""
)
_FLAG_NAME = re.compile(r"(?i)cens|stat|event|fail|dead|died|susp")
_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|mean|average|median|sd|std)\W*")


def _plain(name: str) -> str:
    return " ".join(name.split()).casefold()


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


@dataclass(frozen=True)
class Sheet:
    header: Row | None
    rows: list[Row]

    @property
    def names(self) -> list[str]:
        width = max(max((i for i, cell in enumerate(row.cells) if cell), default=0) for row in self.rows) + 1
        return [str(i + 1) for i in range(width)] if self.header is None else self.header.cells

    def find(self, name: str) -> int:
        """Return the column with this name or, failing that, this number counted from 1."""
        names = self.names
        matches = [i for i, other in enumerate(names) if _plain(other) == _plain(name)]
        if len(matches) > 1:
            raise ValueError(f"more than one column is called {quoted(name)}; give its number instead")
        if not matches and not (name.isdecimal() and 1 <= int(name) <= len(names)):
            raise ValueError(f"there is no column {quoted(name)}; the columns are {self.listed()}")
        return matches[0] if matches else int(name) - 1

    def listed(self) -> str:
        return ", ".join(quoted(name) for name in self.names[:20] if name)

    def column(self, index: int) -> list[Cell]:
        return [Cell(row.number, row.cells[index] if index < len(row.cells) else "") for row in self.rows]

    def only_numbers(self, other_than: int | None) -> int:
        """Return the one column that can be the times."""
        others = [i for i, name in enumerate(self.names) if i != other_than and not self._is_index(i, name)]
        # A column such as "12h" may be the times, and then the one that reads as numbers is something else.
        candidates = [i for i in others if any(re.match(r"\W?\d", text) for _, text in self.column(i))]
        if len(candidates) != 1:
            advice = "" if self.header else "; if this is one list, end each line with its separator"
            raise ValueError(f"name the column of times; the columns are {self.listed()}{advice}")
        for i in others if other_than is None else []:
            if i != candidates[0] and self._may_be_flags(i):
                raise ValueError(
                    f"{quoted(self.names[i])} may say which units failed; "
                    "name it as event or censored, or name the column of times"
                )
        return candidates[0]

    def _may_be_flags(self, index: int) -> bool:
        texts = {text for _, text in self.column(index)} - {""}
        return bool(texts) and (all(map(is_flag, texts)) or bool(_FLAG_NAME.search(self.names[index])))

    def _is_index(self, index: int, name: str) -> bool:
        """pandas and R write row numbers under an empty name."""
        texts = [] if name or index else [text for _, text in self.column(0)]
        return any(texts == [str(i + first) for i in range(len(self.rows))] for first in (0, 1))

    def check_rows(self) -> None:
        for row in self.rows[-5:]:
            if label := next(filter(_SUMMARY.fullmatch, row.cells), None):
                raise ValueError(
                    f"row {row.number}: {quoted(label)} looks like a summary and not a unit; remove the row"
                )
        if self.header is not None:
            for row in self.rows:
                if any(row.cells[len(self.header.cells) :]):
                    raise ValueError(
                        f"row {row.number}: there are more cells than the header in row {self.header.number} has names"
                    )


def _is_numeric(row: Row) -> bool:
    return any(row.cells) and all(map(is_number, _filled(row)))


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _named_header(rows: list[Row], names: list[str]) -> int | None:
    """Return the last row before the data that has all these names; a title may repeat one."""
    wanted = {_plain(name) for name in names if not name.isdecimal()}
    preamble = itertools.takewhile(lambda row: not _is_numeric(row), rows[:100])
    found = [i for i, row in enumerate(preamble) if wanted and wanted <= set(map(_plain, row.cells))]
    return found[-1] if found and found[-1] + 1 < len(rows) else None


def _lacks_its_number(row: Row, data: Row) -> bool:
    over_numbers = [cell for cell, below in zip(row.cells, data.cells, strict=False) if cell and is_number(below)]
    return all(map(_NOT_A_NAME.fullmatch, row.cells)) or any(map(_NOT_A_NAME.fullmatch, over_numbers))


def _likely_header(rows: list[Row]) -> int | None:
    """Return the row of text just above the numbers, unless it is itself a row of data that lacks its number."""
    if rows[0].cells == ["", "0"]:  # how pandas heads a Series without a name
        return 0 if len(rows) > 1 else None
    pairs = itertools.takewhile(lambda pair: not _is_numeric(pair[0]), itertools.pairwise(rows))
    i = next((i for i, (row, below) in enumerate(pairs) if not _has_number(row) and _has_number(below)), -1)
    first_data = i + 1
    while i >= 0 and _lacks_its_number(rows[i], rows[first_data]):
        i -= 1
    if i <= 0 or rows[i - 1].number + 1 < rows[i].number:
        return None if i < 0 else i
    own, above = _filled(rows[i]), _filled(rows[i - 1])
    if len(above) >= max(len(own), 2):
        # A title is narrower than its table.
        first = next(j for j in range(i) if len(_filled(rows[j])) >= len(above))
        return None if _has_number(rows[first]) else first
    if len(own) == len(above) == 1 and " " not in above[0]:
        raise ValueError(f"row {rows[i].number}: {quoted(own[0])} may be the header or a bad value; name the column")
    return i


def find_sheet(rows: list[Row], names: list[str]) -> Sheet:
    """Split rows into a header and data, passing over any title. `names` are columns that the user has named."""
    if not any(is_number(cell) for row in rows for cell in row.cells):
        raise ValueError("the file has no numbers")
    position = _named_header(rows, names)
    if position is None:
        position = _likely_header(rows)
    return Sheet(None, rows) if position is None else Sheet(rows[position], rows[position + 1 :])


def has_decimal_commas(sheet: Sheet, decimal: str | None) -> bool:
    """Tell whether rows split at commas are really one column, such as 0,77."""
    if not all(is_number(row.text) and "." not in row.text for row in sheet.rows if "," in row.text) or decimal == ".":
        return False
    if not any("," in row.text for row in sheet.rows) or (sheet.header is not None and len(sheet.header.cells) > 1):
        return False
    flag_like = all(row.cells[1:] in (["0"], ["1"]) for row in sheet.rows)
    if decimal is None and (sheet.header is None or flag_like):
        row = next(row for row in sheet.rows if "," in row.text)
        raise ValueError(
            f"row {row.number}: {quoted(row.text)} may be one number or two; add a header, or give the decimal mark"
        )
    return True


def _has_columns(sheet: Sheet) -> bool:
    if sheet.header is not None and len(_filled(sheet.header)) >= len(_filled(sheet.rows[0])):
        return True
    columns = list(zip(*(row.cells for row in sheet.rows), strict=False))
    counting = list(columns[0]) == [str(i + 1) for i in range(len(sheet.rows))]
    return counting or any(set(column) <= {"0", "1"} for column in columns)


def as_list(sheet: Sheet, separator: str) -> list[Cell] | None:
    """Return the values of a list that runs over lines, as papers print them, or None if the rows are a table."""
    counts = [len(_filled(row)) for row in sheet.rows]
    if not separator or max(counts) == 1:
        return None
    if sheet.header is not None and len(_filled(sheet.header)) == max(counts) and len(set(counts)) == 1:
        return None
    if sheet.header is not None and len(_filled(sheet.header)) > 1 and separator != " ":
        return None
    spaced = all(f"{separator} " in row.text for row, count in zip(sheet.rows, counts, strict=True) if count > 1)
    runs_on = separator in ",;" and all(row.text.endswith(separator) for row in sheet.rows[:-1])
    # A table with a cell missing is uneven too, but its columns differ in kind.
    ends_short = (
        len(set(counts)) > 1 and min(counts[:-1]) >= 4 and (spaced or separator == " ") and not _has_columns(sheet)
    )
    if not (len(counts) == 1 or ends_short or (runs_on and (spaced or not sheet.rows[-1].text.endswith(separator)))):
        return None
    for row in sheet.rows:
        if separator == "," and any(", " in other.text for other in sheet.rows[:2]) and re.search(r"\d,\d", row.text):
            raise ValueError(f"row {row.number}: some commas separate values and some may be inside them")
    cells = [Cell(row.number, text) for row in sheet.rows for text in (row.cells if row.cells[-1] else row.cells[:-1])]
    last = cells[-1]
    return [*cells[:-1], last._replace(text=last.text.removesuffix("."))]
