"""The checks that a law or a Lévy measure makes of its own description.

A measure is described several times over: by its tail, its density and atoms, and its mean. The
solvers use whichever is convenient, so a disagreement among them would be a silent error. Each
check returns its doubts, as phrases for a warning. There are none if all is well.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array, Function
from ..numerics.notices import warn
from ..numerics.quadrature import integrate

Doubts = list[str]

# A mass or a mean may be off by this relative error, a tenth of the tightest promise.
DESCRIPTION_RTOL = 1e-9
# The same for the mass of one interval, where a formula for a far tail may lose more digits.
INTERVAL_RTOL = 1e-7
# No promise rests on smaller values of a tail than these, so they are not checked.
LEAST_CHECKED = 1e-100
LEAST_CHECKED_IF_HEAVY = 1e-30
# A tail that is computed as 1 − cdf may be off by this absolute error.
TAIL_NOISE = 1e-12
# The ends of an interval count as uncertain by this relative distance. That matters only at a
# pole of the density, where much mass lies between neighbouring floats.
END_BLUR = 1e-12


class SelfChecking:
    """An object that checks its description once, and warns of any doubt whenever it is used."""

    def _check_description(self) -> Doubts:
        return []

    def _parts_to_check(self) -> Sequence[SelfChecking]:
        """What this object is made from. A doubt about a part is one about the whole."""
        return ()

    @cached_property
    def _doubts(self) -> Doubts:
        if inherited := [doubt for part in self._parts_to_check() for doubt in part._doubts]:
            return inherited
        self.__dict__["_doubts"] = []  # The check calls methods that may ask for its result.
        try:
            with np.errstate(all="ignore"):
                return [f"{self!r}: {doubt}" for doubt in self._check_description()]
        except Exception as error:  # A user's hook may fail on input that only the check gives it.
            return [f"{self!r}: its description cannot be checked, as it raises {error!r}"]

    def _warn_of_doubts(self) -> None:
        for doubt in self._doubts:
            warn(f"{doubt}. Results that rest on it may be wrong.")


def check_total_mass(mass: float, rtol: float = DESCRIPTION_RTOL) -> Doubts:
    """The probabilities must add up to one."""
    return [] if abs(mass - 1) <= rtol else [f"its total probability is {mass:.12g}, not 1"]


def check_mean(stated: float, integrated: float, size: float, rtol: float) -> Doubts:
    """The mean must equal the integral of the tail, to within rtol·size."""
    both_undefined = np.isnan(stated) and np.isnan(integrated)
    if stated == integrated or both_undefined or abs(stated - integrated) <= rtol * size < np.inf:
        return []
    return [f"its mean is given as {stated:.12g}, but its tail integrates to {integrated:.12g}"]


def check_density(
    tail: Function,
    density: Function,
    atoms: tuple[Array, Array],
    edges: Array,
    *,
    rtol: float = INTERVAL_RTOL,
    atol: float = LEAST_CHECKED,
) -> Doubts:
    """From each edge to the next, the tail must fall by the mass of the density and the atoms."""
    at_edges = tail(edges)
    if np.isnan(at_edges).any():
        # A formula may overflow once the tail is negligible.
        last = np.argmax(np.isnan(at_edges)) - 1
        if last < 0 or at_edges[last] > atol:
            return [f"its tail is NaN at {edges[last + 1]:g}"]
    if (negative := at_edges < -max(atol, TAIL_NOISE)).any():
        return [f"its tail is {at_edges[negative][0]:g} at {edges[negative][0]:g}"]
    intervals = np.flatnonzero(abs(at_edges[:-1]) > atol)
    left, right = edges[intervals], edges[intervals + 1]
    fall = at_edges[intervals] - at_edges[intervals + 1]
    inner = density((left + right) / 2)
    invalid = ~(inner * (right - left) >= -rtol * abs(at_edges[intervals]))
    if invalid.any():
        return [f"its density is {inner[invalid][0]:g} at {((left + right) / 2)[invalid][0]:g}"]
    mass, error = integrate(lambda x, _: density(x), np.column_stack([left, right]), rtol / 100)
    values, masses = atoms
    # An atom belongs to the interval (left, right] that holds it.
    mass += np.bincount(np.searchsorted(edges, values), masses, edges.size + 1)[intervals + 1]
    blur = END_BLUR * np.fmax(abs(left) * density(left), abs(right) * density(right))
    wrong = abs(fall - mass) > rtol * abs(at_edges[intervals]) + atol + 10 * error + blur
    if not wrong.any():
        return []
    worst = np.argmax(np.where(wrong, abs(fall - mass), 0))
    return [
        f"from {left[worst]:g} to {right[worst]:g} its tail falls by {fall[worst]:.9g}, but its "
        f"density and its atoms there add up to {mass[worst]:.9g}"
    ]
