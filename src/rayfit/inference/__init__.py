"""Samples, fits, intervals, tests and comparisons."""
