"""The base class of every model."""

import inspect
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rayfit._checks import as_floats
from rayfit._typing import Floats, Values
from rayfit.distributions.chain import Chain
from rayfit.distributions.pointwise import Pointwise
from rayfit.distributions.stages import Tails

_QUANTILES = ("ppf", "isf", "logit_quantile")
_DENSITIES = ("pdf", "logpdf", "hazard", "reversed_hazard")


class Distribution(Pointwise):
    """A model is a subclass, and an instance is that model at given parameters. Instances are immutable.

    Parameters go by position or by name, and may be arrays, which broadcast.

    Attributes
    ----------
    parameters : tuple of str
        The names of the model's parameters, in order.
    """

    __slots__ = ("_values",)
    parameters: ClassVar[tuple[str, ...]]
    _chain: ClassVar[Chain]
    # For each limit with a name: the parameters that run off, each with + or -, and the limiting model.
    _limits: ClassVar[dict[str, str]] = {}
    _family: ClassVar[str] = ""  # set where another model of the catalogue holds exactly the same distributions
    _values: Floats  # the last axis runs over the parameters

    def __init_subclass__(cls) -> None:
        cls.parameters = cls._chain.names
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        cls.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in cls.parameters])  # type: ignore[attr-defined]

    def __init__(self, *args: ArrayLike, **kwargs: ArrayLike) -> None:
        try:
            given = inspect.signature(type(self)).bind(*args, **kwargs).arguments
        except TypeError as error:
            raise TypeError(f"{type(self).__name__} takes {', '.join(self.parameters)}: {error}") from None
        values = [as_floats(given[name], name) for name in self.parameters]
        for parameter, value in zip(self._chain.parameters, values, strict=True):
            parameter.check(value)
        self._check_together(*values)
        self._set(np.stack(np.broadcast_arrays(*values), axis=-1))

    @classmethod
    def _of(cls, values: Floats) -> "Distribution":
        """Build an instance from parameters that are known to be valid."""
        instance = cls.__new__(cls)
        instance._set(np.array(values))
        return instance

    @staticmethod
    def _check_together(*values: Floats) -> None:
        """Raise ValueError if values that are each in range do not make a distribution."""

    def _set(self, values: Floats) -> None:
        values.flags.writeable = False
        object.__setattr__(self, "_values", values)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self.params.values())

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and np.array_equal(self._values, other._values)

    def __hash__(self) -> int:
        return hash((type(self), tuple(self._values.flat)))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.params.items())})"

    @property
    def params(self) -> dict[str, Values]:
        """The parameters by name."""
        columns = np.moveaxis(self._values, -1, 0) if self._shape else self._values.tolist()
        return dict(zip(self.parameters, columns, strict=True))

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._values.shape[:-1]

    @property
    def _origin(self) -> Values:
        return np.zeros(self._shape) if self._chain.location is None else self._values[..., self._chain.location]

    @property
    def _tails(self) -> Tails:
        return self._chain.tails(list(self.params.values()))

    def support(self) -> tuple[Values, Values]:
        """Return the two ends of the support."""
        return self._origin[()], np.full(self._shape, np.inf)[()]

    def _kernel_output(self, output: str, x: Floats) -> Floats:
        """Call the kernel, which measures x from the start of the support."""
        params = self._values
        if self._shape:
            shape = np.broadcast_shapes(x.shape, self._shape)
            # Parameters that are constant along the last axis are not repeated along it.
            rows_shape = (*shape[:-1], self._shape[-1])
            x, params = np.broadcast_to(x, shape), np.broadcast_to(params, (*rows_shape, len(self.parameters)))
        result = np.empty(x.shape)
        if result.size:
            rows = np.ascontiguousarray(params).reshape(-1, len(self.parameters))
            self._chain.kernel.evaluate(output, rows, np.ascontiguousarray(x).reshape(-1), result.reshape(-1))
        return result

    def _evaluate(self, output: str, x: Floats) -> Floats:
        shifted = self._chain.location is not None
        if shifted and output not in _QUANTILES:
            x = np.asarray(x - self._origin)
        result = self._kernel_output(output, x)
        if shifted and output in _QUANTILES:
            result += self._origin
        if output in _DENSITIES and not (x.size and x.min() > 0):
            result = np.where(x == 0, self._at_origin(output), result)
        return result

    def _at_origin(self, output: str) -> Values:
        """Return the limit of a density or hazard at the start of the support."""
        if output == "reversed_hazard":
            return np.inf
        tails = self._tails
        finite = np.inf if tails.logarithmic else self._kernel_output("logpdf", np.array(1e-300))
        logpdf = np.where(abs(tails.left - 1) < 1e-15, finite, np.where(tails.left < 1, np.inf, -np.inf))
        return logpdf if output == "logpdf" else np.exp(logpdf)

    def _require_scalar(self, purpose: str) -> None:
        if self._shape:
            raise ValueError(f"{purpose} needs scalar parameters, not arrays of shape {self._shape}")

    def _likelihood(self, x: ArrayLike) -> tuple[float, Floats, Floats]:
        self._require_scalar("a likelihood")
        x = as_floats(x, "x").reshape(-1)
        if x.size == 0:
            raise ValueError("x is empty")
        if np.all(np.isfinite(x) & (x > self._origin)):
            return self._chain.kernel.likelihood(self._values, (x, None, None, None, None))
        # Outside the support the likelihood has a value, as in SciPy, but no derivatives.
        size = len(self.parameters)
        with np.errstate(invalid="ignore"):
            return float(self.logpdf(x).sum()), np.full(size, np.nan), np.full((size, size), np.nan)

    def loglik(self, x: ArrayLike) -> float:
        """Return the log-likelihood of the complete sample `x`."""
        return self._likelihood(x)[0]

    def score(self, x: ArrayLike) -> Floats:
        """Return the exact gradient of `loglik` in the parameters, in their order."""
        return self._likelihood(x)[1]

    def hessian(self, x: ArrayLike) -> Floats:
        """Return the exact Hessian of `loglik`: the negative of the observed information."""
        return self._likelihood(x)[2]
