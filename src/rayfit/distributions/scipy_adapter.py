"""A model as a SciPy distribution, with the model's parameters as its shapes."""

from typing import Any

import numpy as np
from scipy import stats

from rayfit._typing import Values
from rayfit.distributions.distribution import Distribution


class Adapter(stats.rv_continuous):  # type: ignore[misc]
    def __init__(self, model: type[Distribution], **options: Any) -> None:
        self._model = model
        # SciPy keeps the name scale for itself.
        shapes = ", ".join("own_scale" if name == "scale" else name for name in model.parameters)
        super().__init__(**(options | {"a": 0.0, "name": model.__name__, "shapes": shapes}))

    def _updated_ctor_param(self) -> dict[str, Any]:
        # Freezing builds a new instance from these.
        return {**super()._updated_ctor_param(), "model": self._model}

    def _at(self, shapes: tuple[Values, ...]) -> Distribution:
        return self._model._of(np.stack(np.broadcast_arrays(*shapes), axis=-1).astype(float))

    def _argcheck(self, *shapes: Values) -> Values:
        inside = (
            parameter.domain.contains(v) for parameter, v in zip(self._model._chain.parameters, shapes, strict=True)
        )
        return np.all(np.broadcast_arrays(*inside), axis=0)

    def _get_support(self, *shapes: Values) -> tuple[Values, Values]:
        location = self._model._chain.location
        return 0.0 if location is None else shapes[location], np.inf

    def _pdf(self, x: Values, *shapes: Values) -> Values:
        return self._at(shapes).pdf(x)

    def _logpdf(self, x: Values, *shapes: Values) -> Values:
        return self._at(shapes).logpdf(x)

    def _cdf(self, x: Values, *shapes: Values) -> Values:
        return self._at(shapes).cdf(x)

    def _logcdf(self, x: Values, *shapes: Values) -> Values:
        return self._at(shapes).logcdf(x)

    def _sf(self, x: Values, *shapes: Values) -> Values:
        return self._at(shapes).sf(x)

    def _logsf(self, x: Values, *shapes: Values) -> Values:
        return self._at(shapes).logsf(x)

    def _ppf(self, q: Values, *shapes: Values) -> Values:
        return self._at(shapes).ppf(q)

    def _isf(self, q: Values, *shapes: Values) -> Values:
        return self._at(shapes).isf(q)

    def _munp(self, n: int, *shapes: Values) -> Values:
        return self._at(shapes).moment(n)

    def _stats(self, *shapes: Values) -> tuple[Values, ...]:
        dist = self._at(shapes)
        return dist.mean(), dist.var(), dist.skewness(), dist.kurtosis() - 3

    def _entropy(self, *shapes: Values) -> Values:
        return self._at(shapes).entropy()
