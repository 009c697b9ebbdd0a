"""Pictures of a risk model: its paths, its probability of ruin and its density at ruin."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..estimators import paths
from ..exact.gerber_shiu import joint_density
from ..exact.ruin import ruin_probability
from ..models.risk_model import RiskModel, checked
from ..numerics.arrays import Array, Seed
from ..numerics.checks import positive_number, real_array, real_number
from .axes import axes_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D


# Okabe and Ito's blue and vermilion, which survive colour blindness.
SURVIVED, RUINED = "#0072B2", "#D55E00"
# The default look of a surface, with a faint mesh.
SURFACE_STYLE: dict[str, Any] = {"cmap": "viridis", "edgecolor": "#00000050", "linewidth": 0.15}
# The labels of the plane on which the density at ruin is drawn.
PLANE = {"xlabel": "Surplus before ruin $x$", "ylabel": "Deficit $y$"}


def sample_paths(
    model: RiskModel,
    u: float,
    *,
    horizon: float,
    n: int = 10,
    rng: Seed = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw simulated paths of the surplus against time.

    A path that survives is blue. A ruined one is red, and ends in a dot at its deficit.

    Parameters
    ----------
    model : RiskModel
        The losses and the premium.
    u : float
        The initial capital.
    horizon : float
        The time at which the paths end, finite and above zero.
    n : int, default 10
        The number of paths.
    rng : int or numpy.random.Generator, optional
        The seed, or the source of random numbers.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, by default those of a new figure.
    **style
        Properties of Matplotlib's lines, such as ``color``, for every path. A ``label`` gives
        one entry in the legend for them all.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `model` is not a `RiskModel`, if `u` or `horizon` is not a single number, or if `ax` is
        not one set of two-dimensional axes.
    ValueError
        If `horizon` is not finite and above zero, if `n` is not a whole number above zero, or if
        the paths would hold too many points.

    See Also
    --------
    sample_paths : The same paths as arrays, continued after ruin.
    plots.ruin_curve : The probability of ruin against the capital.

    Examples
    --------
    >>> model = rl.RiskModel(rl.CompoundPoisson(1, stats.expon(scale=2)), loading=0.2)
    >>> rl.plots.sample_paths(model, 10, horizon=50, rng=1).get_xlabel()
    'Time $t$'
    """
    drawn = paths.sample_paths(model, u, horizon=horizon, n=n, rng=rng)
    ax = axes_for(ax)
    for path in drawn:
        below_zero = np.flatnonzero(path.surplus < 0)
        end = below_zero[0] + 1 if below_zero.size else None
        (line,) = ax.plot(path.time[:end], path.surplus[:end], color=SURVIVED, lw=0.8, alpha=0.6)
        if below_zero.size:
            line.set(color=RUINED, alpha=1, zorder=3, marker="o", markersize=4, markevery=[-1])
        line.set(**style)
        style.pop("label", None)  # One entry in the legend serves all the paths.
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xlabel="Time $t$", ylabel="Surplus $U(t)$")
    return ax


def ruin_curve(
    model: RiskModel,
    u: ArrayLike,
    *,
    horizon: float = np.inf,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw the probability of ruin, ever or by a horizon, against the initial capital.

    Parameters
    ----------
    model : RiskModel
        The losses and the premium.
    u : array_like
        The capitals, zero or more. One number stands for 101 capitals from zero up to it.
    horizon : float, default inf
        The time by which ruin counts. For several horizons, make a call for each on the same axes.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, by default those of a new figure.
    **style
        Keywords for Matplotlib's ``plot``, such as ``color`` or ``label``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `model` is not a `RiskModel`, if `horizon` is not a single number, or if `ax` is not
        one set of two-dimensional axes.
    ValueError
        If `u` is negative, not finite or gives fewer than two capitals, or if `ruin_probability`
        refuses the horizon.

    Warns
    -----
    AccuracyWarning
        If the estimated error of a probability exceeds the promised one.

    See Also
    --------
    ruin_probability : The values that are drawn.
    plots.sample_paths : Simulated paths of the surplus.

    Examples
    --------
    >>> model = rl.RiskModel(rl.CompoundPoisson(1, stats.expon()), loading=0.25)
    >>> ax = rl.plots.ruin_curve(model, [0, 5, 10])
    >>> ax.lines[0].get_ydata().round(4)
    array([0.8   , 0.2943, 0.1083])
    """
    u = _axis_points("u", u, np.linspace(0, 1, 101))
    if np.ndim(horizon):
        raise TypeError("horizon must be a single number: make one call for each curve.")
    values = ruin_probability(model, u, horizon=horizon)
    ax = axes_for(ax)
    ax.plot(u, values, **style)
    ax.set(xlabel="Capital $u$", ylabel="Probability of ruin")
    return ax


def density_surface(
    model: RiskModel,
    u: float,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    *,
    discount: float = 0,
    ax: Axes3D | None = None,
    **style: Any,
) -> Axes3D:
    """Draw the joint density of the surplus before ruin and the deficit as a surface.

    The height is `joint_density`, over the surplus x and the deficit y. Its jump at x = u shows
    as a vertical cliff.

    Parameters
    ----------
    model : RiskModel
        The losses and the premium. It needs Poisson arrivals or another subordinator, and claims
        with no atoms.
    u : float
        The initial capital, zero or more.
    x : array_like, optional
        The surpluses before ruin: the points of the grid, or one number for its far end. By
        default it reaches three typical claims beyond the capital.
    y : array_like, optional
        The deficits, in the same forms. By default they reach three typical claims. A typical claim
        is the ``scale`` of the losses: usually the median claim, and the variance over the mean for
        the gamma, IG, RIG and GIG processes.
    discount : float, default 0
        The force of interest δ at which ruin is discounted: one number, zero or more.
    ax : mpl_toolkits.mplot3d.Axes3D, optional
        The three-dimensional axes to draw on, by default those of a new figure.
    **style
        Keywords for Matplotlib's ``plot_surface``, such as ``cmap`` or ``color``.

    Returns
    -------
    mpl_toolkits.mplot3d.Axes3D
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `model` is not a `RiskModel`, if `u` or `discount` is not a single number, or if `ax`
        is not one set of three-dimensional axes.
    ValueError
        If a number is negative or not finite, if `x` or `y` gives fewer than two points, or if
        `joint_density` refuses the model.

    Warns
    -----
    AccuracyWarning
        If the estimated error of the density exceeds the promised one.

    See Also
    --------
    joint_density : The values that are drawn.
    plots.density_contours : The same density, seen from above.

    Examples
    --------
    >>> model = rl.RiskModel(rl.CompoundPoisson(1, stats.expon(scale=2)), loading=0.2)
    >>> rl.plots.density_surface(model, 2).get_zlabel()
    'Density'
    """
    from matplotlib import cbook, collections

    x, y, density = _density_on_grid(model, u, x, y, discount)
    ax = cast("Axes3D", axes_for(ax, "3d"))
    # Aliases such as lw are spelt out, so that they replace the defaults.
    style = cbook.normalize_kwargs(style, collections.Collection)
    defaults = dict(SURFACE_STYLE)
    if "color" in style:
        defaults["cmap"] = None  # A colour map would override the colour.
    if not style.keys() & {"rstride", "cstride"}:
        # Matplotlib would thin the grid, and so blur the cliff.
        defaults |= {"rcount": y.size, "ccount": x.size}
    ax.plot_surface(*np.meshgrid(x, y), density, **(defaults | style))
    ax.set(**PLANE, zlabel="Density")
    ax.set_zlim(bottom=0)
    # Face the cliff, with x running to the right and the large deficits in front.
    ax.set_ylim(y[-1], 0)
    ax.view_init(elev=24, azim=-118)
    return ax


def density_contours(
    model: RiskModel,
    u: float,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    *,
    discount: float = 0,
    colorbar: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw the joint density of the surplus before ruin and the deficit as filled contours.

    The colour shows `joint_density`, over the surplus x and the deficit y.

    Parameters
    ----------
    model : RiskModel
        The losses and the premium. It needs Poisson arrivals or another subordinator, and claims
        with no atoms.
    u : float
        The initial capital, zero or more.
    x : array_like, optional
        The surpluses before ruin: the points of the grid, or one number for its far end. By
        default it reaches three typical claims beyond the capital.
    y : array_like, optional
        The deficits, in the same forms. By default they reach three typical claims. A typical claim
        is the ``scale`` of the losses: usually the median claim, and the variance over the mean for
        the gamma, IG, RIG and GIG processes.
    discount : float, default 0
        The force of interest δ at which ruin is discounted: one number, zero or more.
    colorbar : bool, default True
        Whether to add a colour bar beside the axes.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, by default those of a new figure.
    **style
        Keywords for Matplotlib's ``contourf``, such as ``levels`` or ``cmap``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `model` is not a `RiskModel`, if `u` or `discount` is not a single number, or if `ax`
        is not one set of two-dimensional axes.
    ValueError
        If a number is negative or not finite, if `x` or `y` gives fewer than two points, or if
        `joint_density` refuses the model.

    Warns
    -----
    AccuracyWarning
        If the estimated error of the density exceeds the promised one.

    See Also
    --------
    joint_density : The values that are drawn.
    plots.density_surface : The same density, on the same grid, as a surface.

    Examples
    --------
    >>> model = rl.RiskModel(rl.GammaProcess(0.5, 0.25), loading=0.2)
    >>> rl.plots.density_contours(model, 2, 6, 4, levels=12).get_ylabel()
    'Deficit $y$'
    """
    x, y, density = _density_on_grid(model, u, x, y, discount)
    ax = axes_for(ax)
    bands = ax.contourf(x, y, density, **style)
    if colorbar:
        ax.figure.colorbar(bands, ax=ax, label="Density")
    ax.set(**PLANE)
    return ax


def _density_on_grid(
    model: RiskModel, u: float, x: ArrayLike | None, y: ArrayLike | None, discount: float
) -> tuple[Array, Array, Array]:
    """The points x and y of the grid, and the density with one row for each y."""
    u = real_number("u", u, low=0)
    discount = real_number("discount", discount, low=0)
    three_claims = 3 * checked(model)._merged.losses.scale
    # Zero is left out, because the density can be infinite at the origin.
    fractions = np.arange(1, 51) / 50
    x = _axis_points("x", u + three_claims if x is None else x, fractions)
    y = _axis_points("y", three_claims if y is None else y, fractions)
    if x[0] <= u < x[-1]:
        # The density jumps at u. A point there and one just past it make the jump vertical.
        x = np.union1d(x, [u, u + 1e-9 * x[-1]])
    return x, y, np.asarray(joint_density(model, u, x, y[:, None], discount=discount))


def _axis_points(name: str, points: ArrayLike, fractions: Array) -> Array:
    """The given points in order or, for a single number, these fractions of it."""
    points = real_array(name, points, low=0, finite=True)
    grid = np.unique(points) if points.ndim else positive_number(name, points) * fractions
    if grid.size < 2:
        raise ValueError(f"{name} must be the far end of the axis, or two or more points on it.")
    return grid
