"""The sum of independent Lévy processes."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from ..laws.derived import mixture
from ..laws.law import Law
from ..laws.self_check import Doubts
from ..numerics.arrays import Array, Function
from ..numerics.piecewise import Piecewise
from .compound import CompoundPoisson
from .subordinator import Subordinator


def add_processes(first: Subordinator, second: Subordinator) -> Subordinator:
    """The sum. Two compound Poisson processes give a third, which keeps its quicker methods."""
    if not isinstance(second, Subordinator):
        raise TypeError(
            "Only processes with independent, stationary increments can be added, such as "
            f"rl.CompoundPoisson and rl.GammaProcess, not {type(second).__name__}."
        )
    one, other = first._compound_poisson, second._compound_poisson
    if one is not None and other is not None:
        return superposition([(one.rate, one.claims), (other.rate, other.claims)])
    groups = [each.parts if isinstance(each, ProcessSum) else (each,) for each in (first, second)]
    return ProcessSum(groups[0] + groups[1])


def superposition(streams: Sequence[tuple[float, Law]]) -> CompoundPoisson:
    """The sum of independent compound Poisson processes, each given as (rate, claims)."""
    rates, laws = zip(*streams, strict=True)
    return CompoundPoisson(sum(rates), mixture(laws, rates) if len(laws) > 1 else laws[0])


@dataclass(frozen=True, repr=False)
class ProcessSum(Subordinator):
    """The process whose Lévy measure and Laplace exponent are the sums of those of its parts."""

    parts: tuple[Subordinator, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "has_closed_form", all(p.has_closed_form for p in self.parts))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))

    def mean(self) -> float:
        return sum(part.mean() for part in self.parts)

    def var(self) -> float:
        return sum(part.var() for part in self.parts)

    def _levy_density(self, x: Array) -> Array:
        return np.sum([part._levy_density(x) for part in self.parts], axis=0)

    def _levy_tail(self, x: Array) -> Array:
        return np.sum([part._levy_tail(x) for part in self.parts], axis=0)

    @property
    def scale(self) -> float:
        return max(self.parts, key=lambda part: part.mean()).scale

    @property
    def decay_rate(self) -> float:
        return min(part.decay_rate for part in self.parts)

    def kinks(self) -> Array:
        return np.unique(np.concatenate([part.kinks() for part in self.parts]))

    def atoms(self) -> tuple[Array, Array]:
        return _pooled(part.atoms() for part in self.parts)

    def condensed_atoms(self) -> tuple[Array, Array]:
        return _pooled(part.condensed_atoms() for part in self.parts)

    @cached_property
    def tail(self) -> Piecewise:
        return reduce(operator.add, (part.tail for part in self.parts))

    def tail_transform(self, s: ArrayLike) -> Array:
        return np.sum([part.tail_transform(s) for part in self.parts], axis=0)

    def capped_transform(self, cap: float) -> Function:
        transforms = [part.capped_transform(cap) for part in self.parts]
        return lambda s: np.sum([transform(s) for transform in transforms], axis=0)

    @property
    def _unbounded_variation(self) -> bool:
        return any(part._unbounded_variation for part in self.parts)

    def _parts_to_check(self) -> tuple[Subordinator, ...]:
        return self.parts

    def _check_description(self) -> Doubts:
        return []  # All that it has comes from its parts.

    def _retained(self, share: float, limit: float) -> Subordinator:
        return ProcessSum(tuple(part._retained(share, limit) for part in self.parts))


def _pooled(atoms: Iterable[tuple[Array, Array]]) -> tuple[Array, Array]:
    """The distinct sizes of several lists of atoms, and the total rate of each."""
    sizes, rates = np.hstack(list(atoms))
    distinct, index = np.unique(sizes, return_inverse=True)
    return distinct, np.bincount(index, rates, distinct.size).astype(float)
