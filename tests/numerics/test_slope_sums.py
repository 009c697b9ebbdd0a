import numpy as np
import pytest

from ruinlib.numerics.slope_sums import slope_sums


@pytest.mark.parametrize("count", [96, 384, 1536])
def test_against_the_plain_sum(count):
    rng = np.random.default_rng(count)
    y = 5 + 1j * np.arange(count)
    x = rng.normal(0, 3, 200) + 1j * np.linspace(-count, 2 * count, 200)
    a, b, weights = (rng.normal(size=(*size, 2)) @ [1, 1j] for size in ([200], [count], [count, 3]))
    slopes = (b - a[:, None]) / (x[:, None] - y)
    gaps = abs(slope_sums(a, x, b, y, weights) - slopes @ weights)
    assert (gaps < 1e-14 * abs(slopes) @ abs(weights)).all()
