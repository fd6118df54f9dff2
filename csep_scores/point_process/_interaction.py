"""Scores of how points interact, and of a whole density (Brehmer et al., 2021, section 3)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from csep_scores import rules
from csep_scores._core import checks as check
from csep_scores._core.errors import InputError, check_choice
from csep_scores.point_process._arguments import documented
from csep_scores.point_process._geometry import boundary_distances, pair_quadrature
from csep_scores.point_process._intensity import shape_and_total
from csep_scores.point_process._plane import Window, as_pattern, checked_pattern
from csep_scores.point_process._ripley import close_pairs, k_function
from csep_scores.point_process.radii import checked_radii, trapezoid_weights

RadialCurve = ArrayLike | Callable[[np.ndarray], ArrayLike]


def _values(name: str, curve: RadialCurve, r: np.ndarray) -> np.ndarray:
    return np.broadcast_to(
        check.non_negative(name, curve(r) if callable(curve) else curve), r.shape
    )


@documented
def product_density_score(
    observed: ArrayLike, density: RadialCurve, window: Window, *, c: float
) -> float:
    r"""The score of an isotropic process's product density.

    .. math:: -\sum_{i \ne j} \ln \rho(|y_i - y_j|) + n(n-1) \ln R + c (R - n(n-1))^2

    Args:
        density: A number, or the vectorised function rho of distance. R is its integral over all
            pairs of places in the window.
        c: The positive weight of the error in the number of pairs.

    Returns:
        The score; lower is better.

    See Also:
        `point_process.second_order_score` judges the K-function.

    References:
        Brehmer et al. (2021), example 3.11.

    Example:
        >>> from csep_scores import point_process as pp
        >>> square = pp.Window.rectangle(0, 1, 0, 1)
        >>> round(pp.product_density_score([[0, 0], [1, 1]], 4, square, c=0.5), 6)
        2.0
    """
    at_pairs = _values("the product density", density, pdist(checked_pattern(observed, window)))
    radii, weights = pair_quadrature(window)
    total = float(weights @ _values("the product density", density, radii))
    return shape_and_total(np.repeat(at_pairs, 2), total, c)


def _minus_sampled(points: np.ndarray, domain: Window, radii: np.ndarray) -> np.ndarray:
    """Per unit area, the neighbours within r of the points that lie at least r inside."""
    areas = np.array([domain.polygon.buffer(-radius, quad_segs=64).area for radius in radii])
    if not areas.all():
        raise InputError(f"no place lies {radii.max():g} inside the window; use smaller radii")
    i, j, distances = close_pairs(points, radii.max())
    depths = boundary_distances(domain, points)
    depths_of_ends = np.array([depths[i], depths[j]])
    counts = [np.count_nonzero(depths_of_ends[:, distances <= r] >= r) for r in radii]
    return np.array(counts) / areas


@documented
def second_order_score(
    observed: ArrayLike,
    intensity: float,
    window: Window,
    r: ArrayLike,
    *,
    k: RadialCurve | None = None,
    l_function: RadialCurve | None = None,
    correction: str = "translation",
    weight: RadialCurve = 1.0,
    bregman: Callable[[ArrayLike, ArrayLike], np.ndarray] = rules.quadratic_score,
) -> float:
    r"""The joint score of an intensity and a K or L function.

    .. math:: b(\lambda, n / |W|) + \int b(\lambda^2 K(r), \kappa(r))\, w(r)\, dr

    Args:
        intensity: The forecast's constant intensity.
        r: Increasing radii, for the trapezoid rule.
        k: The forecast's K-function, or its values at r.
        l_function: The forecast's L-function, the square root of K / pi, in place of `k`.
        correction: How kappa counts pairs: "translation", or "minus" for minus-sampling. That
            divides by the area of the shrunken window; the paper prints the whole window's, which
            would bias it.
        weight: The function w.
        bregman: The function b of (observed, mean), such as `rules.poisson_score`.

    Returns:
        The score; lower is better.

    See Also:
        `point_process.k_function_score` needs only simulations of the forecast.

    References:
        Brehmer et al. (2021), proposition 3.12.

    Example:
        >>> import numpy as np
        >>> from csep_scores import point_process as pp
        >>> square = pp.Window.rectangle(0, 1, 0, 1)
        >>> pair, r = [[0.4, 0.5], [0.5, 0.5]], np.linspace(0, 0.25, 50)
        >>> round(pp.second_order_score(pair, 2, square, r, k=np.pi * r**2), 3)
        0.501
    """
    check_choice("correction", correction, ("translation", "minus"))
    points = checked_pattern(observed, window)
    radii = checked_radii(r)
    widths = trapezoid_weights(r)
    if k is not None and l_function is None:
        stated = _values("k", k, radii)
    elif l_function is not None and k is None:
        stated = np.pi * _values("l_function", l_function, radii) ** 2
    else:
        raise InputError("give either k or l_function")
    if correction == "minus":
        pairs = _minus_sampled(points, window, radii)
    else:
        pairs = k_function(points, window, radii, intensity=1)
    rate = float(check.non_negative("intensity", intensity))
    second = bregman(pairs, rate**2 * stated) @ (widths * _values("weight", weight, radii))
    return float(bregman(len(points) / window.area, rate) + second)


@documented
def janossy_log_score(observed: ArrayLike, log_density: Callable[[np.ndarray], float]) -> float:
    """The log score of a process given by its Janossy densities.

    It is ``-ln j_n(y_1, ..., y_n)``, where j_n is the density of exactly these n points.

    Args:
        log_density: Takes an (n, 2) array, n = 0 included, and returns the log of the normalised
            density.

    Returns:
        The score; lower is better.

    See Also:
        `point_process.hyvarinen_score` does not need the normalising constant.

    References:
        Brehmer et al. (2021), eq. 7.

    Example:
        >>> import numpy as np
        >>> from csep_scores import point_process as pp
        >>> poisson = lambda points: len(points) * np.log(3) - 3  # rate 3 on a unit area
        >>> round(pp.janossy_log_score([[0.2, 0.7]], poisson), 3)
        1.901
    """
    value = float(log_density(as_pattern(observed)))
    if not value < np.inf:
        raise InputError(f"the log density is {value}")
    return -value


@documented
def hyvarinen_score(
    observed: ArrayLike,
    energy: Callable[[np.ndarray], float],
    *,
    theta: float = 1.0,
    step: float = 1e-4,
) -> float:
    r"""The score of a Gibbs density proportional to exp(-theta U).

    .. math:: \theta \left(-\Delta U + \tfrac\theta2 |\nabla U|^2\right)

    It needs no normalising constant, and does not judge the number of points. It is proper for
    densities on the whole plane that are twice differentiable and die out far away.

    Args:
        energy: The function U, which takes an (n, 2) array of points.
        theta: The inverse temperature.
        step: The step of the central differences; about 1e-4 of the distance over which U changes.

    Returns:
        The score; lower is better.

    See Also:
        `point_process.janossy_log_score` also judges the number of points.

    References:
        Brehmer et al. (2021), example 3.6.

    Example:
        >>> from csep_scores import point_process as pp
        >>> round(pp.hyvarinen_score([[1.0, 0.0]], lambda points: (points**2).sum() / 2), 3)
        -1.5
    """
    points = as_pattern(observed)
    if not step > 0:
        raise InputError(f"step must be positive, not {step}")
    if not len(points):
        return 0.0
    middle = energy(points)
    score = 0.0
    for index in np.ndindex(points.shape):
        shift = np.zeros(points.shape)
        shift[index] = step
        ahead, behind = check.finite("the energy", [energy(points + shift), energy(points - shift)])
        slope = (ahead - behind) / (2 * step)
        curvature = (ahead - 2 * middle + behind) / step**2
        score += theta * slope**2 / 2 - curvature
    return float(theta * score)
