"""Plots that show where a law fits the claims, and where it does not."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..fitting.fit import Fit
from ..fitting.product_limit import product_limit_weights
from ..fitting.sizes_and_counts import observations
from ..laws.adapters import as_law
from ..laws.derived import layer
from ..laws.empirical import Empirical
from ..laws.law import Law, LawLike
from ..numerics.arrays import Array
from .axes import axes_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A larger sample is thinned, since more markers only overlap and make the figure slow.
MOST_MARKERS = 2000
# The largest values are not used as thresholds, because too few claims exceed them.
SKIPPED_THRESHOLDS = 3


def qq_plot(
    amounts: ArrayLike, law: LawLike, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the claims against the quantiles of a law, on logarithmic axes.

    With xᵢ the i-th smallest of n claims, and F the cdf of the law, the points are

        (F⁻¹(i/(n + 1)), xᵢ).

    Points above the diagonal on the right mean that the law's tail is too light. Of more than
    2,000 claims only some are drawn, most densely in the two tails.

    Parameters
    ----------
    amounts : array_like
        The claims, all above zero.
    law : law
        The law to compare them with. If it is a `Fit` to these claims, those that it holds as
        censored are not drawn, and the levels of the others are Kaplan–Meier estimates.
    label : str, optional
        The name of the law in a legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, by default those of a new figure. Pass the same ones again to
        compare laws: the diagonal is drawn only on axes that have no line yet.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `law` is not a law, or if `ax` is not one set of two-dimensional axes.
    ValueError
        If `amounts` is not a list of finite numbers above zero.

    See Also
    --------
    plots.mean_excess_plot : A view of the tail that needs no law.
    goodness_of_fit : A test of the fit.
    fit_claims : A law fitted to the claims.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 9.7.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = rl.plots.qq_plot([1, 2, 6], stats.expon(scale=3), ax=Figure().subplots())
    >>> ax.lines[-1].get_xdata().round(2)
    array([0.86, 2.08, 4.16])
    """
    x = np.sort(observations("amounts", amounts))
    censored = _censored_in_fit(x, law)
    # One more claim, above all the others, turns the levels i/n into i/(n + 1).
    weights, _ = product_limit_weights(np.ones(x.size), censored, beyond=1)
    levels = np.cumsum(weights)[~censored] / (x.size + 1)
    x = x[~censored]
    drawn = _indices_to_draw(x.size)
    quantiles = as_law(law).ppf(levels[drawn])
    ax = axes_for(ax)
    if not ax.lines:
        ax.plot(x[[0, -1]], x[[0, -1]], color="0.6", linewidth=0.8)
    ax.loglog(quantiles, x[drawn], ".", markersize=4, label=label)
    ax.set(xlabel="Quantile of the law", ylabel="Observed claim")
    return ax


def mean_excess_plot(
    amounts: ArrayLike,
    law: LawLike | None = None,
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the mean excess of the claims against the threshold, and that of a law as a line.

    The mean excess of a claim X over a threshold d is

        e(d) = E[X − d | X > d].

    It is flat for an exponential tail, and rises in a straight line for a Pareto tail. The
    thresholds are the distinct claims, except for the three largest (or the largest, if there
    are no more than three). Of more than 2,000 only some are drawn.

    Parameters
    ----------
    amounts : array_like
        The claims, all above zero.
    law : law, optional
        A law to compare them with. If it is a `Fit` that holds some of these claims as censored,
        the points come from the Kaplan–Meier estimate. Nothing is then known beyond the largest
        amount, so both the points and the line are for claims capped there.
    label : str, optional
        The name of the law in a legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, by default those of a new figure. Pass the same ones again to add a
        law: the claims are drawn only on axes that have no line yet.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `law` is not a law, or if `ax` is not one set of two-dimensional axes.
    ValueError
        If `amounts` is not a list of finite numbers above zero.

    See Also
    --------
    plots.qq_plot : The claims against the quantiles of a law.
    fit_tail : A law fitted to the claims above a threshold.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 9.8.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = rl.plots.mean_excess_plot([1, 2, 3, 5, 10], ax=Figure().subplots())
    >>> ax.lines[0].get_ydata()
    array([4., 4.])
    """
    x = np.sort(observations("amounts", amounts))
    censored = _censored_in_fit(x, law)
    weights, at_cap = product_limit_weights(np.ones(x.size), censored, beyond=0)
    weights[-1] += at_cap
    sample = Empirical(x, weights)
    cap = x[-1] if censored.any() else np.inf
    law = None if law is None else as_law(law)
    skipped = SKIPPED_THRESHOLDS if sample.values.size > SKIPPED_THRESHOLDS else 1
    thresholds = sample.values[:-skipped]
    thresholds = thresholds[_indices_to_draw(thresholds.size)]
    ax = axes_for(ax)
    if not ax.lines:
        excesses = _mean_excess(sample, thresholds)
        ax.plot(thresholds, excesses, ".", color="0.3", markersize=4, label="Claims")
    if law is not None and thresholds.size:
        grid = np.linspace(thresholds[0], thresholds[-1], 200)
        ax.plot(grid, _mean_excess(law, grid, cap), label=label)
    ax.set(xlabel="Threshold", ylabel="Mean excess")
    return ax


def _censored_in_fit(x: Array, law: LawLike | None) -> Array:
    """Which of the sorted claims a fit holds as censored. Among equal claims they come last."""
    limits = np.sort(law._censored_amounts()) if isinstance(law, Fit) else np.empty(0)
    censored_at = np.searchsorted(limits, x, "right") - np.searchsorted(limits, x, "left")
    censored = np.arange(x.size) >= np.searchsorted(x, x, "right") - censored_at
    if censored.all():
        raise ValueError("The fit holds all of these amounts as censored: give all its claims.")
    return censored


def _mean_excess(law: Law, thresholds: Array, cap: float = np.inf) -> Array:
    """E[min(X, cap) − d | X > d]. It is NaN, and so is not drawn, where no mass is above d."""
    if cap < np.inf:
        law = layer(law, limit=cap)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(law.stop_loss(thresholds), law.sf(thresholds))


def _indices_to_draw(size: int) -> Array:
    """Indices into a sorted sample: all of a small one, and mostly the tails of a large one."""
    if size <= MOST_MARKERS:
        return np.arange(size)
    from_each_end = np.geomspace(1, size, MOST_MARKERS // 2).astype(int)
    return np.union1d(from_each_end - 1, size - from_each_end)
