"""A company with several lines of business, and the shocks that hit them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ...laws.counts import not_negative
from ...laws.law import Law, LawLike
from ...models.compound import CompoundPoisson
from ...models.risk_model import RiskModel
from ...models.sums import superposition
from ...numerics.arrays import Array
from ...numerics.checks import broadcast, draw_count, positive_number, real_array
from ...numerics.immutable import Immutable
from ..aggregate.total_claims import compound, independent_sum
from ..copulas.copula import Copula
from ..joint.joint_law import JointLaw
from ..joint.margins_and_copula import Joined
from ..joint.one_risk import OneRisk

# One number for every line, a list in the order of the lines, or a mapping from their names.
PerLine = ArrayLike | Mapping[Any, float]

# The losses of many periods are drawn about this many events at a time, to limit the memory.
EVENTS_AT_ONCE = 2**20


@dataclass(frozen=True, init=False)
class Shock:
    """Events that arrive as a Poisson process, each with a claim on one line or on several.

    A `Company` is made of such streams. One that hits several lines is a common shock.

    Parameters
    ----------
    rate : float
        The expected number of events per unit of time, above zero.
    claims : mapping of law, or JointLaw
        A mapping from the name of each line that is hit to the law of its claim. It may instead
        be the joint law of those claims, such as a sample of past events. No claim may be
        negative, and an atom at zero lets an event spare a line. The attribute of this name is
        always a `JointLaw`.
    copula : Copula, optional
        The dependence between the claims in a mapping. By default they are independent.
    lines : sequence, optional
        The names of the lines, in the order of the margins of a joint law. A mapping gives them
        by its keys. The attribute of this name is always a tuple.

    Raises
    ------
    TypeError
        If `claims` is neither a mapping to laws with no `lines`, nor a joint law with `lines`
        and no `copula`. Also if a `copula` is given for a single line.
    ValueError
        If `rate` is not above zero, if a claim can be negative, if `lines` does not give each
        margin a name of its own, or if `copula` has the wrong dimension.

    See Also
    --------
    Company : Lines of business, hit by several streams of events.
    JointEmpirical : The joint law of a sample of past events.

    Examples
    --------
    >>> storm = rl.Shock(0.5, {"home": stats.expon(), "motor": stats.expon()})
    >>> storm.lines, storm.claims.total.mean()
    (('home', 'motor'), 2.0)
    """

    rate: float
    claims: JointLaw
    lines: tuple[Hashable, ...]

    def __init__(
        self,
        rate: float,
        claims: Mapping[Any, LawLike] | JointLaw,
        *,
        copula: Copula | None = None,
        lines: Sequence[Hashable] | None = None,
    ) -> None:
        if isinstance(claims, Mapping) and claims and lines is None:
            lines = list(claims)
            laws = [not_negative(law, "claims") for law in claims.values()]
            if len(laws) == 1 and copula is not None:
                raise TypeError("A shock to one line takes no copula: drop it, or add a line.")
            claims = Joined(laws, copula) if len(laws) > 1 else OneRisk(laws[0])
        elif not isinstance(claims, JointLaw) or lines is None or copula is not None:
            raise TypeError(
                'claims must map lines to laws, as in {"home": stats.expon()}, or be a joint law '
                "with its names in lines= and no copula."
            )
        if isinstance(lines, str) or not len(set(lines)) == len(lines) == len(claims.margins):
            raise ValueError(f"lines must be a list of {len(claims.margins)} different names.")
        for margin in claims.margins:
            not_negative(margin, "claims")
        object.__setattr__(self, "rate", positive_number("rate", rate))
        object.__setattr__(self, "claims", claims)
        object.__setattr__(self, "lines", tuple(lines))


class Company(Immutable):
    """Lines of business, each with its premium, hit by independent streams of events.

    Line i starts with the capital uᵢ and earns the premium cᵢ, so that its surplus is

        Uᵢ(t) = uᵢ + cᵢ·t − Sᵢ(t),

    where Sᵢ(t) is what the events up to time t have cost it. The lines depend on each other
    through the events that hit several of them.

    ``company[name]`` is one line and ``company.total`` is the whole. Each is an ordinary
    `RiskModel` with compound Poisson losses. Results for the lines come in the order of `lines`.
    The whole needs the exact law of each shock's total claim, which `Joined` does not have for
    three or more dependent continuous claims. For such a shock, give a sample instead:
    ``Shock(rate, joint.sample(n), lines=names)``. An unknown name raises a KeyError.

    Parameters
    ----------
    shocks : list of Shock
        The streams of events. The lines are those that they name.
    loading : float, array_like or mapping, optional
        The safety loading θᵢ, which sets cᵢ = (1 + θᵢ)·E[Sᵢ(1)]: one number for every line, a
        list in the order of `lines`, or a mapping from their names.
    premium : float, array_like or mapping, optional
        The premium rate cᵢ, in the same forms. Give either this or `loading`.

    Raises
    ------
    TypeError
        If `shocks` is not a list or a tuple of at least one `Shock`.
    ValueError
        Unless exactly one of `loading` and `premium` is given, with one value for each line.
        Also if a premium would be negative, if a loading is put on an infinite mean, or if the
        claims of a line are all zero.

    See Also
    --------
    Shock : One stream of events.
    diversification : The capital that pooling the lines saves.
    allocate_deficit : Each line's part of the deficit at ruin.
    estimate_company_ruin : The ruin of any line and of all, by simulation.

    References
    ----------
    Cossette, H. and Marceau, É. (2018). *Mathématiques actuarielles du risque*. Section 13.16
    (common shocks).

    Zirihi, Y., Kourouma, A. and El Kasmi, A. (no date). *Simulation du modèle de Lundberg: ruine
    en assurance*. Project report. Section 1.1, question 6 (a company with two lines).

    Examples
    --------
    >>> home, motor = stats.expon(scale=2), stats.expon(scale=1)
    >>> storm = rl.Shock(1, {"home": home, "motor": motor}, copula=rl.ComonotonicCopula())
    >>> company = rl.Company([storm, rl.Shock(4, {"motor": motor})], loading=0.25)
    >>> company["motor"].premium, company.total.premium
    (6.25, 8.75)
    >>> print(f"{rl.ruin_probability(company.total, 10):.6f}")
    0.270015
    """

    def __init__(
        self,
        shocks: Sequence[Shock],
        *,
        loading: PerLine | None = None,
        premium: PerLine | None = None,
    ) -> None:
        if not (isinstance(shocks, list | tuple) and {type(shock) for shock in shocks} == {Shock}):
            raise TypeError('shocks must be a list such as [rl.Shock(2, {"home": stats.expon()})].')
        if (loading is None) == (premium is None):
            raise ValueError("Give exactly one of loading and premium, as in loading=0.2.")
        self._shocks = tuple(shocks)
        self._lines = tuple(dict.fromkeys(line for shock in shocks for line in shock.lines))
        option, value = ("premium", premium) if loading is None else ("loading", loading)
        values = self.per_line(option, cast(PerLine, value))
        if values.ndim > 1:
            raise ValueError(f"{option} must hold one number for each line.")
        self._models = {}
        for line, number in zip(self.lines, values, strict=True):
            streams = [(shock.rate, shock.claims.margins[i]) for shock, i in self.exposures(line)]
            self._models[line] = RiskModel(superposition(streams), **{option: number})
        if np.isinf(self.premiums).any():
            raise ValueError("A loading on an infinite mean gives no premium: use premium=.")

    def __repr__(self) -> str:
        return f"Company(<{len(self.shocks)} shocks on {', '.join(map(str, self.lines))}>)"

    def __getitem__(self, line: Hashable) -> RiskModel:
        if line not in self._models:
            raise KeyError(f"There is no line {line!r}: the lines are {list(self.lines)}.")
        return self._models[line]

    # Without this, Python would iterate over a company by asking for the lines 0, 1, 2, ….
    __iter__ = None

    @property
    def shocks(self) -> tuple[Shock, ...]:
        """The streams of events."""
        return self._shocks

    @property
    def lines(self) -> tuple[Hashable, ...]:
        """The names of the lines, in the order in which the shocks first name them."""
        return self._lines

    @property
    def premiums(self) -> Array:
        """The premium rate of each line."""
        return np.array([model.premium for model in self._models.values()])

    @property
    def rate(self) -> float:
        """The expected number of events of every kind per unit of time."""
        return sum(shock.rate for shock in self.shocks)

    @cached_property
    def total(self) -> RiskModel:
        """The whole company, in which each line's gains pay for the others' losses."""
        losses = superposition([(shock.rate, shock.claims.total) for shock in self.shocks])
        return RiskModel(losses, premium=self.premiums.sum())

    def losses(self, time: float = 1.0) -> JointLaw:
        """The joint law of the claims that each line pays over a period.

        Parameters
        ----------
        time : float, default 1.0
            The length t of the period.

        Returns
        -------
        JointLaw
            The law of (S₁(t), …, S_d(t)). Its margins and its total come from `compound`.

        Raises
        ------
        ValueError
            If `time` is not a finite number above zero.
        """
        return _PeriodLosses(self, positive_number("time", time))

    # The rest is what the allocations and the simulations ask of a company.

    def exposures(self, line: Hashable) -> list[tuple[Shock, int]]:
        """The shocks that hit a line, each with the index of the line among its claims."""
        return [(shock, shock.lines.index(line)) for shock in self.shocks if line in shock.lines]

    def weighted_claim(self, line: Hashable) -> Law:
        """The law of an event's total cost Z, with events weighted by their cost X to one line.

        It gives a set A the probability E[X; Z in A]/E[X].
        """
        streams = []
        for shock, index in self.exposures(line):
            mean_loss = shock.rate * shock.claims.margins[index].mean()
            if mean_loss:
                streams.append((mean_loss, shock.claims.weighted_total(index)))
        return superposition(streams).claims

    def per_line(self, name: str, value: PerLine) -> Array:
        """The argument called `name` as an array with the lines along its last axis."""
        if hasattr(value, "keys"):  # A pandas Series has keys, but is not a Mapping.
            by_name = cast(Mapping[Hashable, ArrayLike], value)
            if set(by_name.keys()) != set(self.lines):
                raise ValueError(f"{name} must name exactly the lines {list(self.lines)}.")
            columns = broadcast(*(real_array(name, by_name[line]) for line in self.lines))
            value = np.stack(columns, axis=-1)
        array = real_array(name, value, finite=True)
        if array.shape[-1:] not in ((), (len(self.lines),)):
            raise ValueError(f"{name} must be one number, or one for each of {list(self.lines)}.")
        return array + np.zeros(len(self.lines))

    def draw_events(self, size: int, rng: np.random.Generator) -> Array:
        """What `size` random events cost, with a row for each event and a column for each line."""
        size = draw_count(size, len(self.lines))
        rates = np.array([shock.rate for shock in self.shocks])
        shock_of_event = rng.choice(rates.size, size, p=rates / rates.sum())
        costs = np.zeros((size, len(self.lines)))
        for index, shock in enumerate(self.shocks):
            rows = np.flatnonzero(shock_of_event == index)
            costs[rows[:, None], self._columns(shock)] = shock.claims._rvs(rows.size, rng)
        return costs

    def _columns(self, shock: Shock) -> list[int]:
        """The index in `lines` of each line that the shock hits."""
        return [self.lines.index(line) for line in shock.lines]


def checked_company(company: Company) -> Company:
    """The argument, or an error if it is not a company."""
    if not isinstance(company, Company):
        raise TypeError(f"company must be an rl.Company, not {type(company).__name__}.")
    return company


class _PeriodLosses(JointLaw):
    """The claims S₁, …, S_d of the lines over a period, with the total S."""

    def __init__(self, company: Company, time: float) -> None:
        self.company = company
        self.time = time

    def __repr__(self) -> str:
        return f"{self.company}.losses({self.time:g})"

    def _compound(self, model: RiskModel) -> Law:
        from scipy import stats

        losses = cast(CompoundPoisson, model.losses)
        return compound(stats.poisson(losses.rate * self.time), losses.claims)

    @cached_property
    def margins(self) -> tuple[Law, ...]:
        return tuple(self._compound(self.company[line]) for line in self.company.lines)

    @cached_property
    def total(self) -> Law:
        return self._compound(self.company.total)

    def mean(self) -> Array:
        means = [self.company[line].losses.mean() for line in self.company.lines]
        return self.time * np.array(means)

    def cov(self) -> Array:
        # Each shock adds rate · time · E[XᵢXⱼ] to Cov(Sᵢ, Sⱼ), where X holds its claims.
        size = len(self.company.lines)
        matrix = np.zeros((size, size))
        for shock in self.company.shocks:
            mean = shock.claims.mean()
            second_moments = shock.claims.cov() + np.outer(mean, mean)
            columns = self.company._columns(shock)
            matrix[np.ix_(columns, columns)] += shock.rate * second_moments
        return self.time * matrix

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        mean_count = self.company.rate * self.time
        sums = np.zeros((size, len(self.company.lines)))
        batches = int(size * mean_count) // EVENTS_AT_ONCE + 1
        for periods in np.array_split(np.arange(size), batches):
            period_of_event = np.repeat(periods, rng.poisson(mean_count, periods.size))
            np.add.at(sums, period_of_event, self.company.draw_events(period_of_event.size, rng))
        return sums

    @cached_property
    def _weighted_totals(self) -> list[Law]:
        """For each line i, the law of S when the outcomes are weighted by Sᵢ.

        Given one event, the others still form the same Poisson process (Mecke's formula). So
        E[Sᵢ; S > s] = E[Sᵢ]·P(S + Z > s), for an independent Z with the line's `weighted_claim`.
        """
        claims = map(self.company.weighted_claim, self.company.lines)
        return [independent_sum([claim, self.total]) for claim in claims]

    def tail_moments(self, s: float) -> Array:
        return self.mean() * np.array([law.sf(s) for law in self._weighted_totals])

    def weighted_total(self, index: int) -> Law:
        return self._weighted_totals[index]
