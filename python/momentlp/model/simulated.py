"""A block of z that we can only draw from."""

import inspect
from typing import Any

import numpy as np

from momentlp.model.arrays import Floats, as_floats, require_finite_table
from momentlp.model.errors import InputError, warn
from momentlp.model.names import column_labels

_SEED_ARGUMENTS = ("random_state", "rng", "seed")
_DRAWS_FOR_MOMENTS = 4096
_TRIAL_DRAWS = 7


class Simulated:
    """Consecutive z that come from an object's `rvs`, such as a frozen `multivariate_normal`."""

    def __init__(self, law: Any) -> None:
        self.law = law
        parameters = inspect.signature(law.rvs).parameters
        takes_any = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
        named = [name for name in _SEED_ARGUMENTS if name in parameters]
        self._seed_argument = named[:1] or ["random_state"] * takes_any
        self._size_by_name = takes_any or "size" in parameters
        # A frozen scipy.stats distribution with lists of parameters wants their shape in `size`.
        self._shape = np.shape(law.mean()) if hasattr(law, "dist") else ()
        if not self._seed_argument:
            warn("This rvs takes no random_state, so a seed cannot repeat its draws.")
        trial = self._rvs(_TRIAL_DRAWS, 0)
        self.width = max(as_floats("The result of rvs", trial).size // _TRIAL_DRAWS, 1)
        self.labels = column_labels(trial)
        self._checked(trial, _TRIAL_DRAWS)

    def summary(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The support is unknown, and the mean and the variance are estimates."""
        z, endless = self._draw(_DRAWS_FOR_MOMENTS, 0), np.full(self.width, np.inf)
        return -endless, endless, z.mean(axis=0), z.var(axis=0)

    def quantiles(self, levels: Floats) -> Floats:
        """Independent draws, for which the random levels serve only as a seed."""
        return self._draw(len(levels), (levels[:4] * 2**53).astype(np.int64))

    def _draw(self, count: int, seed: Any) -> Floats:
        size = max(count, 2)  # SciPy drops the axis of a single draw.
        return self._checked(self._rvs(size, seed), size)[:count]

    def _rvs(self, count: int, seed: Any) -> Any:
        size = (count, *self._shape) if self._shape else count
        seeded = dict.fromkeys(self._seed_argument, np.random.default_rng(seed))
        try:
            if self._size_by_name:
                return self.law.rvs(size=size, **seeded)
            return self.law.rvs(size, **seeded)
        except TypeError as error:
            raise InputError(
                f"{type(self.law).__name__}.rvs(size, random_state) failed: {error}. Pass a frozen "
                "distribution, such as scipy.stats.multivariate_normal(mean, cov)."
            ) from error

    def _checked(self, draws: Any, count: int) -> Floats:
        z = as_floats("The result of rvs", draws)
        if z.shape[:1] != (count,) or z.size != count * self.width:
            raise InputError(
                f"rvs gave the shape {z.shape} for {count} draws; return a row of z for each draw."
            )
        z = z.reshape(count, self.width)
        require_finite_table("rvs()", z)
        return z
