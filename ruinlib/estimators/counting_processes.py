"""Simulated counting processes, and the claims that they bring."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..laws.adapters import as_law
from ..laws.counts import not_negative, positive_law
from ..laws.law import Law, LawLike
from ..numerics.arrays import Array, Seed
from ..numerics.checks import broadcast, positive_number, real_array, real_number, whole_number
from ..numerics.limits import check_memory
from ..numerics.piecewise import Piecewise

# While the dates are drawn and sorted, each claim takes at least so many floats.
FLOATS_PER_ARRIVAL = 4
# A rate that varies in time is fitted on panels, which are many from the start so that a short
# burst is not missed. Its integral is then inverted by interpolation between points in each panel.
RATE_PANELS = 1024
RATE_RTOL = 1e-9
POINTS_PER_RATE_PANEL = 128
# A date this close to the horizon counts as on it, so that three waits of 0.1 arrive by 0.3.
AT_HORIZON_RTOL = 1e-13


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Simulated histories of the dates of claims.

    `simulate_arrivals` returns it. ``arrivals[i]`` gives the dates of history i.

    Parameters
    ----------
    times : ndarray
        The dates of all claims, one history after another, and sorted within each.
    paths : ndarray
        The number of the history that each claim belongs to.
    n : int
        The number of histories, including those with no claim.
    horizon : float
        The end of every history. They all start at zero.

    See Also
    --------
    simulate_arrivals : Simulate the histories.

    Examples
    --------
    >>> arrivals = rl.simulate_arrivals(10, waits=rl.Empirical([4]), n=2)
    >>> arrivals[1], arrivals.counts(5)
    (array([4., 8.]), array([1, 1]))
    """

    times: Array
    paths: Array
    n: int
    horizon: float

    def __repr__(self) -> str:
        claims = "1 claim" if len(self.times) == 1 else f"{len(self.times):,} claims"
        histories = "1 history" if self.n == 1 else f"{self.n:,} histories"
        return f"Arrivals(<{claims} in {histories} up to time {self.horizon:g}>)"

    def __getitem__(self, path: int) -> Array:
        """The dates of the claims in one history.

        Parameters
        ----------
        path : int
            The number of the history. A negative number counts from the end.

        Returns
        -------
        ndarray
            The dates, in increasing order.

        Raises
        ------
        IndexError
            If there is no such history.
        """
        path = range(self.n)[path]
        start, stop = np.searchsorted(self.paths, [path, path + 1])
        return self.times[start:stop]

    def counts(self, time: ArrayLike | None = None) -> Array:
        """N(t), the number of claims up to and including the time t, in each history.

        Parameters
        ----------
        time : array_like, optional
            The time t, between zero and the horizon. By default it is the horizon.

        Returns
        -------
        ndarray of int
            The counts. The histories are the first axis, and the axes of `time` follow.

        Raises
        ------
        ValueError
            If `time` is negative or beyond the horizon.
        """
        return self._totals(np.ones(self.times.size), self._checked(time)).astype(int)

    def losses(
        self,
        claims: LawLike,
        time: ArrayLike | None = None,
        *,
        discount: ArrayLike = 0,
        rng: Seed = None,
    ) -> Array:
        """The present value of the claims up to the time t, in each history.

        With Tᵢ the dates of the claims and Xᵢ their amounts, it is

            Σ exp(−δTᵢ)·Xᵢ   over the i with Tᵢ ≤ t.

        Each call draws new amounts. The same amounts serve every time and every discount.

        Parameters
        ----------
        claims : law
            The law of the amounts, which are independent.
        time : array_like, optional
            The time t, between zero and the horizon. By default it is the horizon.
        discount : array_like, default 0
            The force of interest δ, which may be negative. It broadcasts with `time`.
        rng : int or numpy.random.Generator, optional
            The seed of the amounts. Give another seed than that of the arrivals.

        Returns
        -------
        ndarray
            The totals. The histories are the first axis, and the axes of `time` and `discount`
            follow.

        Raises
        ------
        ValueError
            If `time` is negative or beyond the horizon, or if `discount` is not finite.
        TypeError
            If `claims` is not a law.
        """
        time, discount = broadcast(
            self._checked(time), real_array("discount", discount, finite=True)
        )
        amounts = as_law(claims, "claims").rvs(self.times.size, rng)
        self._check_totals_fit(time)
        totals = np.empty((*time.shape, self.n))
        for delta in np.unique(discount):
            group = discount == delta
            totals[group] = self._totals(amounts * np.exp(-delta * self.times), time[group]).T
        return np.moveaxis(totals, -1, 0)

    def _checked(self, time: ArrayLike | None) -> Array:
        return real_array("time", self.horizon if time is None else time, low=0, high=self.horizon)

    def _check_totals_fit(self, time: Array) -> None:
        check_memory(self.n * time.size, "totals", "ask for fewer times in one call", floats_each=2)

    def _totals(self, amounts: Array, time: Array) -> Array:
        """The sum of the `amounts` up to each time, with the histories on the first axis."""
        self._check_totals_fit(time)
        dates, inverse = np.unique(time, return_inverse=True)
        # The dates cut each history into periods. The amounts are summed by history and period.
        periods = dates.size + 1
        bins = self.paths * periods + np.searchsorted(dates, self.times)
        by_period = np.bincount(bins, amounts, self.n * periods).reshape(self.n, periods)
        return np.cumsum(by_period, axis=1)[:, inverse.reshape(time.shape)]


def simulate_arrivals(
    horizon: float,
    *,
    rate: float | Callable[[Array], ArrayLike] | LawLike = None,
    waits: LawLike = None,
    n: int = 10_000,
    rng: Seed = None,
) -> Arrivals:
    """Simulate histories of the dates of claims, from a Poisson or a renewal process.

    Give exactly one of `rate` and `waits`.

    Parameters
    ----------
    horizon : float
        The end of each history. It is finite and above zero.
    rate : float, callable or law, optional
        The expected number of claims in a unit of time. A number gives a Poisson process. A
        function of an array of times gives a non-homogeneous one. A law gives a mixed Poisson
        process, in which each history draws its own rate.
    waits : law, optional
        The law of the independent times between claims, which gives a renewal process.
    n : int, default 10000
        The number of histories.
    rng : int or numpy.random.Generator, optional
        The seed. By default, each call makes different draws.

    Returns
    -------
    Arrivals
        The dates, with methods that count the claims and add up their amounts.

    Raises
    ------
    ValueError
        If both or neither of `rate` and `waits` are given, if a rate or a wait can be negative,
        if the waits are all zero, if `horizon` or `n` is out of range, or if the claims would not
        fit in memory.
    TypeError
        If `waits` is not a law, or if `rate` is not a number, a function or a law.

    See Also
    --------
    renewal_function : The expected number of claims of a renewal process.
    sample_paths : Whole paths of the surplus.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque: modèles, mesures de
    risque et méthodes quantitatives*. Sections 10.2 to 10.5, and Algorithms 10.11 and 10.19.

    Examples
    --------
    >>> arrivals = rl.simulate_arrivals(1, rate=lambda t: 6 * t, rng=1)
    >>> print(f"{arrivals.counts().mean():.1f} {arrivals.times.mean():.2f}")
    3.0 0.67
    """
    horizon = positive_number("horizon", horizon)
    n = whole_number("n", n)
    check_memory(n, "histories", "lower n", floats_each=3)
    if (rate is None) == (waits is None):
        raise ValueError("Give exactly one of rate and waits, as in rate=3.")
    rng = np.random.default_rng(rng)
    if waits is not None:
        times, paths = _renewal_arrivals(positive_law(waits, "waits"), horizon, n, rng)
    elif _is_law(rate):
        rates = np.asarray(not_negative(rate, "rate").rvs(n, rng))
        fractions, paths = _poisson_arrivals(horizon * rates, rng)
        times = fractions * horizon
    elif callable(rate):
        # The process is a homogeneous one in the operational time Λ(t), the integral of the rate.
        grid, integral = _cumulative_rate(rate, horizon)
        fractions, paths = _poisson_arrivals(np.full(n, integral[-1]), rng)
        times = np.interp(fractions * integral[-1], integral, grid)
    else:
        mean_count = horizon * real_number("rate", rate, low=0)
        fractions, paths = _poisson_arrivals(np.full(n, mean_count), rng)
        times = fractions * horizon
    return Arrivals(times, paths, n, horizon)


def _is_law(rate: object) -> bool:
    """Whether the rate is meant as a law. A Fit has no support of its own, but it holds a law."""
    return hasattr(rate, "support") or hasattr(rate, "_as_law")


def _poisson_arrivals(mean_counts: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The dates of homogeneous Poisson processes on [0, 1], and the history of each date."""
    _check_size(mean_counts.sum())
    paths = np.repeat(np.arange(mean_counts.size), rng.poisson(mean_counts))
    # Given their number, the dates are independent and uniform.
    dates = rng.random(paths.size)
    return dates[np.lexsort((dates, paths))], paths


def _cumulative_rate(rate: Callable[[Array], ArrayLike], horizon: float) -> tuple[Array, Array]:
    """A fine grid of times, and the integral of the rate up to each."""

    def checked(time: Array) -> Array:
        return real_array("rate", rate(time), low=0, finite=True)

    fitted = Piecewise.fit(checked, np.linspace(0, horizon, RATE_PANELS + 1), rtol=RATE_RTOL)
    panels = fitted.edges.size - 1
    positions = np.linspace(0, panels, POINTS_PER_RATE_PANEL * panels + 1)
    grid = np.interp(positions, np.arange(panels + 1), fitted.edges)
    # Rounding errors must not make the integral negative, or make it fall.
    return grid, np.maximum.accumulate(np.maximum(fitted.head()(grid), 0))


def _renewal_arrivals(
    waits: Law, horizon: float, n: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The dates of renewal processes, and the history of each date."""
    # T/E[min(wait, T)] is of the order of the number of claims, even if the waits have no mean.
    typical_count = horizon / float(waits.tail.head()(horizon))
    _check_size(n * (typical_count + 1))  # One more wait passes the horizon.
    # With about half a history in each round, the rounds are few and so are the wasted waits.
    waits_per_round = int(typical_count / 2) + 4
    running = np.arange(n)
    last_date = np.zeros((n, 1))
    times, paths = [], []
    while running.size:
        dates = last_date + np.cumsum(waits.rvs((running.size, waits_per_round), rng), axis=1)
        inside = dates <= horizon * (1 + AT_HORIZON_RTOL)
        times.append(np.minimum(dates[inside], horizon))
        paths.append(np.repeat(running, inside.sum(axis=1)))
        unfinished = inside[:, -1]
        running = running[unfinished]
        last_date = dates[unfinished, -1:]
    order = np.argsort(np.concatenate(paths), kind="stable")
    return np.concatenate(times)[order], np.concatenate(paths)[order]


def _check_size(arrivals: float) -> None:
    remedy = "lower n or the horizon"
    check_memory(arrivals, "claims in all", remedy, floats_each=FLOATS_PER_ARRIVAL)
