"""Turns the text of arguments into the library's objects."""

import argparse
import os
import sys

import rayfit as rf
from rayfit._checks import as_count, unknown
from rayfit.distributions.registry import resolve
from rayfit.inference.schemes import Scheme


def number(text: str, name: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{name} must be a number, not {text!r}") from None


def counts(text: str, name: str, least: int = 1) -> list[int]:
    return [as_count(number(part, name), name, least) for part in text.split(",")]


def names(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def assignments(text: str) -> dict[str, float]:
    values: dict[str, float] = {}
    for part in text.split(","):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals:
            raise ValueError(f"expected NAME=VALUE, not {part!r}")
        if name in values:
            raise ValueError(f"{name} is given twice")
        values[name] = number(value, name)
    return values


def distribution(name: str, text: str) -> rf.Distribution:
    model, values = resolve(name), assignments(text)
    if values.keys() != set(model.parameters):
        raise ValueError(f"{model.__name__} takes {', '.join(model.parameters)}, not {', '.join(values)}")
    return model(**values)


def scheme(text: str) -> Scheme | None:
    kind, _, value = text.partition("=")
    match kind:
        case "none":
            return None
        case "type1":
            return rf.censoring.TypeI(number(value, "the time"))
        case "type2" if value.endswith("%"):
            return rf.censoring.TypeII(fraction=number(value[:-1], "the percentage") / 100)
        case "type2":
            return rf.censoring.TypeII(as_count(number(value, "the failures"), "the failures"))
        case "progressive":
            return rf.censoring.Progressive(counts(value, "each removal", 0))
        case "random":
            return rf.censoring.Random(rf.Exponential(number(value, "the rate")))
    raise unknown("censoring scheme", kind, ("none", "type1", "type2", "progressive", "random"))


def sample(args: argparse.Namespace, positive: bool) -> rf.Sample:
    options = {name: getattr(args, name) for name in ("column", "censored", "event", "sheet", "decimal")}
    if args.file != "-" and not os.path.exists(args.file):
        if args.file not in rf.datasets.names():
            raise unknown("file or data set", args.file, rf.datasets.names())
        if given := [name for name, value in options.items() if value is not None]:
            raise ValueError(f"--{given[0]} does not apply to a bundled data set, which is one complete column")
        return rf.Sample(rf.datasets.load(args.file))
    try:
        return rf.read_sample(sys.stdin.buffer if args.file == "-" else args.file, positive=positive, **options)
    except ValueError as error:
        flags = {
            "the column of times": "--column",
            "name the column": "--column",
            "give the decimal mark": "--decimal",
            "choose a sheet": "--sheet",
        }
        hint = next((f" (use {flag})" for words, flag in flags.items() if words in str(error)), "")
        raise ValueError(f"{'standard input' if args.file == '-' else args.file}: {error}{hint}") from None
