"""The renewal equation against closed forms, most of them for the tail exp(−x)."""

import numpy as np
import pytest
from scipy import special

from ruinlib.numerics.piecewise import Piecewise
from ruinlib.numerics.renewal_equation import Forcing, RenewalEquation, Term

RTOL = 1e-9
TAIL = Piecewise.fit_falling(lambda x: np.exp(-x), 1.0)
CONSTANT = Forcing(np.ones_like, np.array([0, np.inf]))
U = np.array([0, 1e-6, 0.3, 1, 7, 100])


def check(solution, u, expected):
    values, errors = solution(u)
    assert values == pytest.approx(expected, rel=RTOL, abs=0)
    assert (errors <= RTOL * expected).all()


@pytest.mark.parametrize("killing", [1e-3, 0.25, 3])
def test_an_exponential_solution_keeps_its_digits_down_to_1e_minus_50(killing):
    rate = killing / (1 + killing)
    u = np.append(U, 115 / rate)
    solution = RenewalEquation(TAIL, killing, 0.0, 1.0).solve(Forcing.of(TAIL), RTOL)
    check(solution, u, np.exp(-rate * u) / (1 + killing))


@pytest.mark.parametrize("term", [0, 1, 2, 5])
def test_each_term_of_the_series_is_a_gamma_density(term):
    u = U[:-1] if term == 0 else np.array([0, 0.3, 1, 7])
    solution = RenewalEquation(TAIL, 0.25, 0.0, 1.0).solve(Forcing.of(TAIL), RTOL, Term(term, TAIL))
    check(solution, u, u**term * np.exp(-u) / special.factorial(term) / 1.25 ** (term + 1))


def test_with_no_killing_the_solution_is_the_renewal_function():
    check(RenewalEquation(TAIL, 0.0, 0.0, 1.0).solve(CONSTANT, RTOL), U, 1 + U)


def test_a_half_variance_and_an_impulse_give_two_exponentials():
    # The transform is (1 + s)/(2 + 3.5s + s²/2) = 2(1 + s)/((s − a)(s − b)).
    a, b = np.roots([1, 7, 4])
    expected = 2 * ((1 + a) * np.exp(a * U) - (1 + b) * np.exp(b * U)) / (a - b)
    impulse = Forcing(np.zeros_like, np.zeros(1), at_zero=2.0)  # a mass of 0.5 · 2 at zero
    check(RenewalEquation(TAIL, 2.0, 0.5, 1.0).solve(impulse, RTOL), U, expected)


def test_a_heavy_tail_with_no_lundberg_root():
    # The transform of erfcx(√x) is 1/(√s·(1 + √s)), so the solution's is 1/(√s·(1 + 2√s)).
    tail = Piecewise.fit_falling(lambda x: special.erfcx(np.sqrt(x)), 1.0)
    u = np.array([0.01, 1, 1e3, 1e8])
    solution = RenewalEquation(tail, 1.0, 0.0, 1.0).solve(Forcing.of(tail), RTOL)
    check(solution, u, special.erfcx(np.sqrt(u) / 2) / 2)


def test_the_kinks_from_a_tail_that_is_linear():
    # Here g is uniform on [0, 1], with the mass 1/2. The solution has a kink at 1.
    tail = Piecewise(np.array([0.0, 1.0]), np.array([[0.5, -0.5]]))
    u = np.array([0.5, 0.99, 1, 1.01, 1.5])
    past = np.maximum(u - 1, 0)
    expected = 1 - (np.exp(u / 2) - past / 2 * np.exp(past / 2)) / 2
    values, errors = RenewalEquation(tail, 1.0, 0.0, 1.0).solve(Forcing.of(tail), 1e-7)(u)
    assert values == pytest.approx(expected, rel=1e-7)
    assert (abs(values - expected) <= errors + 1e-13).all()


def test_the_result_has_the_shape_of_u_and_underflows_to_zero():
    solution = RenewalEquation(TAIL, 1.0, 0.0, 1.0).solve(Forcing.of(TAIL), RTOL)
    values, errors = solution(np.array([[0.0], [1e6]]))
    assert values == pytest.approx(np.array([[0.5], [0]]), abs=0, rel=RTOL)
    assert errors.shape == (2, 1)
