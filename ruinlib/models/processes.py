"""Loss processes: what the solvers ask of a subordinator, and the two compound processes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..laws.adapters import as_law
from ..laws.base import Law, LawLike
from ..numerics.checks import Array, Function, Values, positive_number, real_array, unwrap
from ..numerics.piecewise import Piecewise
from .ladder import LadderHeight


class Subordinator(ABC):
    """Aggregate losses S with independent, stationary and positive increments.

    Such a process is described by its Lévy measure Q, the rate at which claims of each size
    arrive. A subclass gives `mean`, `scale`, `decay_rate`, ``_levy_density`` and ``_levy_tail``,
    and works everywhere.

    >>> losses = rl.GammaProcess(a=2.2, b=1.1)
    >>> isinstance(losses, rl.Subordinator)
    True
    >>> print(f"{losses.levy_tail(1):.4f} claims above 1 per unit of time")
    0.4092 claims above 1 per unit of time
    """

    @abstractmethod
    def mean(self) -> float:
        """E[S(1)], which may be infinite."""

    @abstractmethod
    def _levy_density(self, x: Array) -> Array: ...

    @abstractmethod
    def _levy_tail(self, x: Array) -> Array: ...

    def var(self) -> float:
        """The variance of S(1), which may be infinite."""
        return 2 * self.tail.tail().integral() if np.isfinite(self.mean()) else np.inf

    def levy_density(self, x: ArrayLike) -> Values:
        """q(x), the density of the continuous part of the Lévy measure."""
        with np.errstate(divide="ignore"):
            return unwrap(self._levy_density(real_array("x", x, low=0)))

    def levy_tail(self, x: ArrayLike) -> Values:
        """Q̄(x), the rate of claims above x."""
        with np.errstate(divide="ignore"):
            return unwrap(self._levy_tail(real_array("x", x, low=0)))

    def laplace_exponent(self, s: ArrayLike) -> Values:
        """Ψ(s) = −log E[exp(−s S(1))], for complex s with Re s > −decay_rate."""
        s = np.asarray(s) + 0.0
        with np.errstate(over="ignore"):
            inside = s.real >= -self.decay_rate if (s.real < 0).any() else np.True_
            usable = np.where(inside & (s != 0), s, 1 / self.scale)
            values = np.where(s == 0, 0, usable * self.tail_transform(usable))
        return unwrap(np.where(inside, values, -np.inf))

    @cached_property
    def ladder_height(self) -> Law:
        """The law of each fall below the previous record low, with density Q̄(x)/E[S(1)]."""
        if not np.isfinite(self.mean()):
            raise ValueError("Losses with an infinite mean have no ladder-height law.")
        return LadderHeight(
            self.tail, self.kinks(), self.decay_rate, self.scale, self.largest_claim
        )

    # The rest is what the solvers ask of a process.

    # Whether q is a mixture of exponentials and Ψ has a quick formula, valid off the negative axis.
    has_closed_form = False

    @property
    @abstractmethod
    def scale(self) -> float:
        """A typical claim size."""

    @property
    @abstractmethod
    def decay_rate(self) -> float:
        """The supremum of the r for which E[exp(r S(1))] is finite."""

    def kinks(self) -> Array:
        """The claim sizes at which Q̄ is known not to be smooth."""
        return np.empty(0)

    def atoms(self) -> tuple[Array, Array]:
        """The claim sizes that arrive at a positive rate, and those rates."""
        return np.empty(0), np.empty(0)

    def condensed_atoms(self) -> tuple[Array, Array]:
        """The atoms as `tail` has them: fewer, if the claims are a very long list."""
        if self.has_closed_form or not self.tail.is_step_function or not self.mean():
            return self.atoms()
        return self.tail.edges[1:], -np.diff(self.tail.coefficients[:, 0], append=0)

    @property
    def largest_claim(self) -> float:
        """The upper end of the claims' support."""
        bounded = self.decay_rate == np.inf and (self.kinks() >= self.tail.end).any()
        return self.tail.end if bounded else np.inf

    @cached_property
    def tail(self) -> Piecewise:
        """Q̄ as polynomial pieces."""
        return Piecewise.fit_falling(self._levy_tail, self.scale, self.kinks())

    def tail_transform(self, s: ArrayLike) -> Array:
        """∫ exp(−sx) Q̄(x) dx, which is Ψ(s)/s."""
        return self.tail.laplace(s)

    def capped_transform(self, cap: float) -> Function:
        """The `tail_transform` with every claim limited to `cap`."""
        return self.tail.cut(cap).laplace


def _positive_law(law: LawLike, name: str) -> Law:
    law = as_law(law, name)
    low, high = law.support()
    if low < 0:
        raise ValueError(
            f"{name} can be negative (down to {low:g}): use a law on [0, ∞), or cut this one at "
            "zero with rl.layer(law)."
        )
    if high == 0:
        raise ValueError(f"{name} are all zero: give a law with some positive values.")
    return law


@dataclass(frozen=True, init=False)
class CompoundPoisson(Subordinator):
    """Claims of any law that arrive at a constant rate: the Cramér–Lundberg model.

    >>> losses = rl.CompoundPoisson(rate=3, claims=stats.gamma(2, scale=500))
    >>> losses.mean()
    3000.0
    """

    rate: float
    claims: Law

    def __init__(self, rate: float, claims: LawLike) -> None:
        object.__setattr__(self, "rate", positive_number("rate", rate))
        object.__setattr__(self, "claims", _positive_law(claims, "claims"))

    def mean(self) -> float:
        return self.rate * self.claims.mean()

    def var(self) -> float:
        return self.rate * (self.claims.var() + self.claims.mean() ** 2)

    def _levy_density(self, x: Array) -> Array:
        return self.rate * self.claims._pdf(x)

    def _levy_tail(self, x: Array) -> Array:
        return self.rate * self.claims._sf(x)

    @property
    def scale(self) -> float:
        return self.claims.scale

    @property
    def decay_rate(self) -> float:
        return self.claims.decay_rate

    def kinks(self) -> Array:
        return self.claims.kinks()

    def atoms(self) -> tuple[Array, Array]:
        sizes, masses = self.claims.atoms()
        return sizes[sizes > 0], self.rate * masses[sizes > 0]

    @cached_property
    def tail(self) -> Piecewise:
        return self.claims.tail * self.rate

    def tail_transform(self, s: ArrayLike) -> Array:
        return self.rate * self.claims.tail_transform(s)

    def capped_transform(self, cap: float) -> Function:
        transform = self.claims.capped_transform(cap)
        return lambda s: self.rate * transform(s)


@dataclass(frozen=True, init=False)
class CompoundRenewal:
    """Claims separated by independent waits of any law: the Sparre Andersen model.

    The first wait starts at time zero.

    >>> rl.CompoundRenewal(waits=stats.gamma(2, scale=0.25), claims=stats.expon(scale=3)).mean()
    6.0
    """

    waits: Law
    claims: Law

    def __init__(self, waits: LawLike, claims: LawLike) -> None:
        object.__setattr__(self, "waits", _positive_law(waits, "waits"))
        object.__setattr__(self, "claims", _positive_law(claims, "claims"))
        if not np.isfinite(self.waits.mean()):
            raise ValueError("waits has an infinite mean: give a law with a finite one.")

    def mean(self) -> float:
        """The losses per unit of time, in the long run."""
        return self.claims.mean() / self.waits.mean()
