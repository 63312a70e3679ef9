"""Simulate data from the model ``X[i] = mean[i] + H(i / n) Z[i]``."""

import re
from typing import Any

import numpy as np

from hetcp._utils.checks import RandomSource, finite_array, is_real, one_of, seed_from, stream, whole_number
from hetcp._utils.docstrings import documented
from hetcp._utils.memory import explaining_memory, scipy
from hetcp._utils.wording import option

__all__ = ["simulate"]

TRENDS = ("A0", "A1", "A2", "A3", "A4", "A1+A2", "A1+A3", "A1+A4")
_MAX_CELLS = 10**9


@documented("paper")
@explaining_memory
def simulate(
    n: int,
    p: int,
    *,
    covariance: Any = "identity",
    trend: Any = "A0",
    change_points: Any = (),
    shift: Any = 1.0,
    mean: Any = 0.0,
    autocorrelation: float = 0.0,
    rng: RandomSource = None,
) -> np.ndarray:
    """Simulate Gaussian data with a moving noise level and any mean.

    Parameters
    ----------
    n : int
        The number of rows.
    p : int
        The number of columns.
    covariance : "identity", "ar0.5", "ar0.8", "cs" or (p, p) array
        Between columns. "arR" is ``R ** |i - j|`` for any R below 1; "cs" is 0.5 off the diagonal.
    trend : str, array or callable
        The noise's standard deviation over time: the paper's "A0" (constant), "A1" (step), "A2"
        (linear), "A3" (cosine), "A4" (dip), "A1+A2", "A1+A3" or "A1+A4" (half of the columns each),
        or an array of shape (n,) or (n, p), or a function from the times ``i / n`` to such an array.
    change_points : sequence of int
        The number of rows before each change.
    shift : float, (p,) array or (changes, p) array
        A number or one vector moves the mean up and back down in turn, as in the paper.
        A 2-D array gives each change its own jump, and may have one column for all.
    mean : float, array or callable
        Any further mean pattern, in the forms that `trend` takes.
    autocorrelation : float
        The AR(1) coefficient of the noise over time.

    Returns
    -------
    ndarray
        Of the shape (n, p).

    Examples
    --------
    >>> simulate(120, 50, covariance="ar0.5", trend="A2", change_points=[60], shift=0.3, rng=1).shape
    (120, 50)
    """
    n, p = whole_number("n", n, 1), whole_number("p", p, 1)
    whole_number("n * p", n * p, 1, _MAX_CELLS)
    if not is_real(autocorrelation) or not -1 < autocorrelation < 1:
        raise ValueError(f"autocorrelation must lie strictly between -1 and 1, not {autocorrelation!r}")
    level = named_trend(trend, n, p) if isinstance(trend, str) else _over_time("trend", trend, n, p)
    if (level < 0).any():
        raise ValueError("trend is a standard deviation, and must not be negative")
    signal = _over_time("mean", mean, n, p) + _steps(change_points, shift, n, p)
    noise = _correlated_rows(n, p, covariance, stream(seed_from(rng), "simulate"))
    data = _autoregress(noise, autocorrelation, axis=0)
    data *= level
    data += signal
    return data


def named_trend(name: str, n: int, p: int) -> np.ndarray:
    one_of("trend", name, TRENDS)
    i = np.arange(1, n + 1)[:, None]
    curves = {
        "A0": np.ones((n, 1)),
        "A1": np.where(i <= n / 2, 0.2, 0.6),
        "A2": i / n,
        "A3": 0.2 * (1 + np.cos(i / n**0.8) ** 2),
        "A4": 0.2 + 0.1 * np.log1p(np.abs(i - n / 2)),
    }
    first, _, second = name.partition("+")
    return np.where(np.arange(p) < p // 2, curves[first], curves[second]) if second else curves[first]


def _over_time(name: str, pattern: Any, n: int, p: int) -> np.ndarray:
    values = finite_array(name, pattern(np.arange(1, n + 1) / n) if callable(pattern) else pattern)
    if values.shape not in ((), (n,), (n, 1), (1, p), (n, p)):
        raise ValueError(
            f"{name} must be a number or have the shape ({n},) or ({n}, {p}), not {values.shape}"
        )
    return values[:, None] if values.ndim == 1 else values


def _steps(change_points: Any, shift: Any, n: int, p: int) -> np.ndarray:
    points = [whole_number("change_points", k, 1, n - 1) for k in np.atleast_1d(change_points).tolist()]
    if points != sorted(set(points)):
        raise ValueError(f"{option('change_points')} must increase, not {points}")
    jumps = finite_array("shift", shift)
    if jumps.shape in ((), (1,), (p,)):
        jumps = np.outer((-1.0) ** np.arange(len(points)), jumps)
    if jumps.shape not in ((len(points), 1), (len(points), p)):
        raise ValueError(
            f"{option('shift')} must be a number or have the shape ({p},), ({len(points)}, 1) or "
            f"({len(points)}, {p}), "
            f"not {jumps.shape}"
        )
    levels = np.vstack([np.zeros(jumps.shape[1]), np.cumsum(jumps, axis=0)])
    return np.repeat(levels, np.diff([0, *points, n]), axis=0)


def _correlated_rows(n: int, p: int, covariance: Any, generator: np.random.Generator) -> np.ndarray:
    noise = generator.standard_normal((n, p))
    if not isinstance(covariance, str):
        matrix = finite_array("covariance", covariance)
        if matrix.shape != (p, p) or not np.allclose(matrix, matrix.T):
            raise ValueError(f"covariance must be a symmetric matrix of the shape ({p}, {p})")
        variances, directions = np.linalg.eigh(matrix)
        if variances[0] < -1e-10 * abs(variances[-1]):
            raise ValueError("covariance must be positive semi-definite")
        return noise @ (directions * np.sqrt(variances.clip(0))) @ directions.T
    if re.fullmatch(r"ar-?0?\.\d+", covariance):
        return _autoregress(noise, float(covariance[2:]), axis=1)
    if covariance == "cs":
        return (noise + generator.standard_normal((n, 1))) * np.sqrt(0.5)
    if covariance != "identity":
        raise ValueError(
            f"covariance must be 'identity', 'ar0.5', 'ar0.8', 'cs' or a matrix, not {covariance!r}"
        )
    return noise


def _autoregress(noise: np.ndarray, coefficient: float, axis: int) -> np.ndarray:
    """A stationary AR(1) process of unit variance along `axis`. Overwrites `noise`."""
    if coefficient == 0:
        return noise
    np.moveaxis(noise, axis, 0)[1:] *= np.sqrt(1 - coefficient**2)
    return np.ascontiguousarray(scipy().signal.lfilter([1], [1, -coefficient], noise, axis=axis))
