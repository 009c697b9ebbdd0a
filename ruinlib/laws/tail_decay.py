"""The exponential rate at which a tail decays, estimated from the density."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Function

# The density is probed at scale · 2^k for these k, which is as far out as floats reach.
PROBED_OCTAVES = np.arange(0, 800, 0.25)
# Between these values of −log f, the density f is close to underflow and may have lost digits.
UNDERFLOW_ZONE = (700, 746)
# A rate whose changes are shrinking, and are already below this, is taken to have a limit.
SETTLING_RTOL = 1e-4


def estimate_decay_rate(log_density: Function, scale: float) -> float:
    """The limit of −log f(x)/x for a density f, whose typical size is `scale`.

    The curve a·x + b·log x + c is fitted to −log f twice, at two distances. If the two values of
    a agree, the tail is exponential with that rate. If a falls, however slowly, the tail is heavy
    and the rate is zero. If a rises, the tail is lighter than any exponential.
    """
    with np.errstate(all="ignore"):
        x = scale * 2.0**PROBED_OCTAVES
        x = x[x < 1e300]  # clear of overflow
        minus_log = -log_density(x)
    imprecise = (minus_log > UNDERFLOW_ZONE[0]) & (minus_log < UNDERFLOW_ZONE[1])
    # Once a formula has given NaN, its later values mean nothing.
    has_failed = np.maximum.accumulate(np.isnan(minus_log))
    usable = np.flatnonzero(np.isfinite(minus_log) & ~imprecise & ~has_failed)
    if not usable.size or usable[-1] < 8:
        return np.inf  # The density vanishes within two octaves of its typical size.
    last = usable[-1]
    stride = max(1, last // 16)

    def fitted_rate(index: int) -> float:
        # On a geometric grid, a second difference removes both b·log x and c.
        points = index - stride * np.arange(3)
        return float(np.diff(minus_log[points], 2)[0] / np.diff(x[points], 2)[0])

    near = fitted_rate(last - 2 * stride)
    far = fitted_rate(last)
    # A term such as √x dies away slowly, but geometrically. Aitken's formula gives what is left.
    change, earlier_change = far - near, near - fitted_rate(max(last - 4 * stride, 2 * stride))
    if abs(change) < min(abs(earlier_change) / 2, SETTLING_RTOL * far):
        return far + change**2 / (earlier_change - change)
    # Fifty octaves out, the terms that the curve leaves out have died away. Closer in, they have
    # not, and the two rates can only agree roughly.
    rtol = 1e-9 if last > 200 else 1e-2
    linear_term_is_negligible = far * x[last] < 1e-3 * minus_log[last]
    if linear_term_is_negligible or far < near * (1 - rtol):
        return 0.0
    return np.inf if far > near * (1 + rtol) else far
