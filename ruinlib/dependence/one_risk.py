"""A single risk as a joint law, for a shock that hits one line."""

import numpy as np

from ..laws.base import Law
from ..laws.empirical import Empirical
from ..numerics.checks import Array
from .joint import JointLaw


class OneRisk(JointLaw):
    def __init__(self, law: Law) -> None:
        self.law = law

    def __repr__(self) -> str:
        return repr(self.law)

    @property
    def margins(self) -> tuple[Law, ...]:
        return (self.law,)

    @property
    def total(self) -> Law:
        return self.law

    def cov(self) -> Array:
        return np.array([[self.law.var()]])

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return self.law._rvs(size, rng)[:, None]

    def tail_moments(self, s: float) -> Array:
        return np.array([self.law.stop_loss(s) + s * self.law.sf(s)])

    def weighted_total(self, index: int) -> Law:
        biased = _SizeBiased(self.law)
        return Empirical(*biased.atoms()) if isinstance(self.law, Empirical) else biased


class _SizeBiased(Law):
    def __init__(self, law: Law) -> None:
        self.law, self.size = law, law.mean()

    def support(self) -> tuple[float, float]:
        return self.law.support()

    def kinks(self) -> Array:
        return self.law.kinks()

    def atoms(self) -> tuple[Array, Array]:
        values, masses = self.law.atoms()
        return values[values > 0], (values * masses)[values > 0] / self.size

    def _sf(self, x: Array) -> Array:
        x = np.clip(x, 0, 1e300)
        return np.minimum((self.law._stop_loss(x) + x * self.law._sf(x)) / self.size, 1)

    def _pdf(self, x: Array) -> Array:
        return np.where(x > 0, self.law._pdf(x), 0) * np.clip(x, 0, 1e300) / self.size
