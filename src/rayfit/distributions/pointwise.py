"""The methods that every continuous distribution derives from its density, tails and quantiles."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from rayfit._checks import as_floats
from rayfit._typing import Floats, Seed, Values


class Pointwise(ABC):
    """Methods that broadcast over their argument and over array parameters, and give a scalar for scalars."""

    __slots__ = ()

    @property
    @abstractmethod
    def _shape(self) -> tuple[int, ...]:
        """The shape to which the parameters broadcast."""

    @abstractmethod
    def _evaluate(self, output: str, x: Floats) -> Floats:
        """Compute one of the kernel's outputs."""

    @abstractmethod
    def support(self) -> tuple[Values, Values]:
        """Return the two ends of the support."""

    def _at(self, output: str, x: ArrayLike, name: str = "x") -> Values:
        return self._evaluate(output, as_floats(x, name))[()]

    def pdf(self, x: ArrayLike) -> Values:
        """Return the density at `x`."""
        return self._at("pdf", x)

    def logpdf(self, x: ArrayLike) -> Values:
        """Return the logarithm of the density at `x`."""
        return self._at("logpdf", x)

    def cdf(self, x: ArrayLike) -> Values:
        """Return P(X <= x)."""
        return self._at("cdf", x)

    def logcdf(self, x: ArrayLike) -> Values:
        """Return log P(X <= x), accurately in both tails."""
        return self._at("logcdf", x)

    def sf(self, x: ArrayLike) -> Values:
        """Return the survival probability P(X > x)."""
        return self._at("sf", x)

    def logsf(self, x: ArrayLike) -> Values:
        """Return log P(X > x), accurately in both tails."""
        return self._at("logsf", x)

    def ppf(self, q: ArrayLike) -> Values:
        """Return the x at which the cdf is `q`; NaN outside [0, 1]."""
        return self._at("ppf", q, "q")

    def isf(self, q: ArrayLike) -> Values:
        """Return the x at which the survival probability is `q`; NaN outside [0, 1]."""
        return self._at("isf", q, "q")

    def hazard(self, x: ArrayLike) -> Values:
        """Return pdf / sf, which stays accurate where both underflow."""
        return self._at("hazard", x)

    def cumhazard(self, x: ArrayLike) -> Values:
        """Return the cumulative hazard, -log sf."""
        return 0.0 - self.logsf(x)

    def reversed_hazard(self, x: ArrayLike) -> Values:
        """Return pdf / cdf."""
        return self._at("reversed_hazard", x)

    def mills_ratio(self, x: ArrayLike) -> Values:
        """Return sf / pdf."""
        with np.errstate(divide="ignore", over="ignore"):
            return 1.0 / self.hazard(x)

    def odds(self, x: ArrayLike) -> Values:
        """Return cdf / sf."""
        with np.errstate(over="ignore"):
            return np.exp(self._at("logit", x))

    def rvs(self, size: int | tuple[int, ...] | None = None, rng: Seed = None) -> Values:
        """Draw random values by inverting the cdf.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default, that of the parameters.
        rng : int, SeedSequence or Generator, optional
            Passed to `numpy.random.default_rng`.

        Returns
        -------
        float or ndarray
        """
        uniform = np.random.default_rng(rng).random(self._shape if size is None else size)
        if np.broadcast_shapes(uniform.shape, self._shape) != uniform.shape:
            raise ValueError(f"size {size} does not hold parameters of shape {self._shape}")
        # A uniform of exactly 0 would give a lifetime of 0.
        return self.ppf(np.maximum(uniform, 2.0**-54, out=uniform))
