"""Samples from files."""

import numpy as np

from rayfit.inference.sample import Sample, check_times
from rayfit.io.reader import read_times
from rayfit.io.sources import File


def read_sample(
    file: File,
    column: str | None = None,
    *,
    censored: str | None = None,
    event: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    positive: bool = True,
) -> Sample:
    """Read lifetimes from CSV, TSV, xlsx, one number a line, or a list pasted from a paper.

    Encodings, separators, titles and empty rows are recognised. Nothing else is guessed, and no value is dropped.

    Parameters
    ----------
    file : path or open file
        At most 50 MB.
    column : str, optional
        The column of times, by name in any letter case or by number from "1". Needed only if several hold numbers.
    censored, event : str, optional
        A column of 0/1, true/false or yes/no that is true for a survivor, or else one that is true for a failure.
    sheet : str, optional
        The sheet of a workbook that has several.
    decimal : {".", ","}, optional
        The decimal mark, where the file leaves it open.
    positive : bool
        Whether to refuse times that are not positive, as every model but `TwoParameterRayleigh` must.

    Returns
    -------
    Sample

    Raises
    ------
    ValueError
        With the row and the cause, for an empty cell, text among the numbers, or anything ambiguous.
    """
    if censored is not None and event is not None:
        raise ValueError("give censored or event, not both")
    names = (None if name is None else str(name) for name in (column, event if censored is None else censored))
    times = read_times(file, next(names), next(names), sheet, decimal)
    x = np.array(times.values)
    check_times(x, positive, lambda i: f"row {times.rows[i]}: the time")
    return Sample(x, censored=None if times.flags is None else np.array(times.flags) ^ (event is not None))
