"""Checks of arguments that several layers share."""

import difflib
import operator
import os
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rayfit._typing import Floats


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Return a contiguous float64 array, refusing whatever a plain cast would change the meaning of."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return np.asarray(values, order="C")
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values; remove them first")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO" or (array.dtype.kind == "O" and any(isinstance(v, str) for v in array.flat)):
            kinds = {
                "b": "true/false values",
                "c": "complex numbers",
                "m": "time spans (divide by a unit)",
                "M": "dates",
            }
            raise TypeError(f"found {kinds.get(array.dtype.kind, 'text')}")
        return np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers, none missing: {error}") from None


def as_count(value: Any, name: str, least: int = 1) -> int:
    """Return a whole number; 1e6 is one."""
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    if isinstance(value, bool) or not (whole or hasattr(value, "__index__")):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    count = int(value) if whole else operator.index(value)
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    return count


def as_level(level: float) -> float:
    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level!r}")
    return float(level)


def as_workers(workers: int) -> int:
    """Follow SciPy: -1 is every core, -2 all but one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = as_count(workers, "workers", -cores)
    if count == 0:
        raise ValueError("workers must not be 0: use 1 for one thread, or -1 for every core")
    return count if count > 0 else cores + 1 + count


def unknown(kind: str, name: object, known: Collection[str]) -> ValueError:
    """Build the error for a name that is not among `known`."""
    close = difflib.get_close_matches(str(name).lower(), list(known), n=1)
    hints = [f"did you mean {close[0]!r}?"] if close else []
    if len(known) <= 12:
        hints.append(f"{'The' if close else 'the'} choices are {', '.join(known)}")
    return ValueError(f"unknown {kind} {name!r}" + (f"; {' '.join(hints)}" if hints else ""))


def as_choice(name: str, kind: str, known: Collection[str]) -> str:
    if name not in known:
        raise unknown(kind, name, known)
    return name
