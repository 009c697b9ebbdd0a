"""A fitted law, with the uncertainty of its parameters."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..laws.adapters import as_law
from ..laws.conditioned import Above
from ..laws.derived import mixture
from ..laws.empirical import Empirical
from ..laws.law import Law
from ..numerics.arrays import Array
from .delta import NormalEstimate, delta_method
from .families import FAMILIES
from .likelihood import Likelihood
from .product_limit import product_limit_weights


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted law, with the uncertainty of its parameters.

    `fit_claims`, `fit_grouped`, `fit_tail` and `fit_counts` return one. It can be passed wherever
    a law is taken, and then stands for its `law`: that of a claim like those in the data, above
    any truncation point, and with the empirical body below a fitted tail. For the plain member of
    the family, pass its `ground_up` instead. The methods of a law, such as ``mean`` and ``sf``, are
    on `law` and not on the fit.

    Parameters
    ----------
    likelihood : callable
        The log-likelihood as a function of the parameters. It holds the data and the family.
    estimates : ndarray
        The fitted parameters, in the order of `parameters`.
    covariance : ndarray or None
        Their covariance matrix. It is None where the likelihood has no maximum inside the family,
        as when a Lomax law is fitted to a light tail. The standard errors are then infinite.
    method : {"likelihood", "moments"}, default "likelihood"
        How the parameters were estimated.
    body : tuple of ndarray, optional
        For `fit_tail`, the distinct amounts up to the threshold, and how often each occurs. If
        some of those claims are censored, a third array says how many at each amount.

    See Also
    --------
    fit_claims : Fit a family to claim sizes.
    goodness_of_fit : Test a fit against its data.
    bootstrap_ruin : Carry the uncertainty of a fit over to the probability of ruin.
    plots.qq_plot : See where a law fits the claims.

    Examples
    --------
    >>> fit = rl.fit_claims([1, 2, 3, 6], "exponential")
    >>> fit
    Fit(exponential: scale=3 ± 1.5; n=4, AIC=18.79)
    >>> print(f"{fit.law.sf(3):.4f} ± {fit.delta_method(lambda law: law.sf(3)).stderr:.4f}")
    0.3679 ± 0.1839
    """

    likelihood: Likelihood
    estimates: Array
    covariance: Array | None
    method: str = "likelihood"
    body: tuple[Array, ...] | None = None

    def __repr__(self) -> str:
        stderr = self.stderr
        shown = (
            f"{name}={value:.6g} ± {stderr[name]:.3g}" for name, value in self.parameters.items()
        )
        return f"Fit({self.family}: {', '.join(shown)}; n={self.n}, AIC={self.aic:.2f})"

    @property
    def family(self) -> str:
        """The name of the family."""
        return self.likelihood.family

    @property
    def n(self) -> int:
        """The number of observations in the likelihood."""
        return round(self.likelihood.weights.sum())

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, by name."""
        return dict(zip(FAMILIES[self.family].parameters, self.estimates.tolist(), strict=True))

    @property
    def stderr(self) -> dict[str, float]:
        """The standard errors of the estimates, by name."""
        if self.covariance is None:
            return dict.fromkeys(self.parameters, np.inf)
        return dict(zip(self.parameters, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @cached_property
    def log_likelihood(self) -> float:
        """The log-likelihood ℓ at the estimates."""
        return self.likelihood(self.estimates)

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2ℓ for k parameters. On the same data, less is better."""
        return 2 * self.estimates.size - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian criterion, k·log n − 2ℓ for k parameters and n observations."""
        return self.estimates.size * float(np.log(self.n)) - 2 * self.log_likelihood

    @cached_property
    def ground_up(self) -> Law:
        """The member of the family, before any truncation or splicing."""
        from scipy import stats

        distribution, keywords = self.likelihood.distribution(self.estimates)
        if self.family != "burr":
            # The solvers know SciPy's own families. Only its Burr law is unsafe: it overflows.
            distribution = getattr(stats, distribution.name)
        return as_law(distribution(**keywords))

    @cached_property
    def law(self) -> Law:
        """The law of a claim like those in the data, before any policy limit.

        It lies above the truncation point (the lowest, if they vary). A fitted tail comes with
        the empirical body below it.
        """
        data = self.likelihood
        law = self.ground_up
        truncation = float(data.truncation.min())
        if truncation > data.origin:
            distribution, keywords = data.distribution(self.estimates)
            law = Above(distribution(**keywords), truncation)
        if self.body is None or not self.body[1].any():
            return law
        amounts, counts, *censored = self.body
        tail_weight = data.weights.sum()
        if censored:
            counts, tail_weight = product_limit_weights(counts, censored[0], tail_weight)
            if not counts.any():
                return law
        return mixture([Empirical(amounts, counts), law], [counts.sum(), tail_weight])

    def _censored_amounts(self) -> Array:
        """The amount of each censored claim. Claims that are counted in bands have none."""
        data = self.likelihood
        rows = (data.high == np.inf) & (not data.is_grouped)
        found = np.repeat(data.low[rows], data.weights[rows].astype(int))
        amounts, _, *censored = self.body or (found, None)
        return np.append(np.repeat(amounts, censored[0].astype(int)), found) if censored else found

    def _as_law(self) -> Law:
        """Let `as_law`, and so every function of a law, take the fit itself."""
        return self.law

    def delta_method(self, function: Callable[[Law], ArrayLike]) -> NormalEstimate:
        """A function of the fitted law, with the standard error that the parameters pass on to it.

        Parameters
        ----------
        function : callable
            It takes a `Law`, and returns a number or an array.

        Returns
        -------
        NormalEstimate
            ``function(fit.law)`` and its standard error. The empirical body of a fitted tail, and
            its weight, count as known.

        Raises
        ------
        ValueError
            If the fit has no covariance.
        """
        if self.covariance is None:
            raise ValueError("This fit has no standard errors: choose another family.")
        return delta_method(
            lambda *point: function(replace(self, estimates=np.array(point)).law),
            self.estimates,
            self.covariance,
        )
