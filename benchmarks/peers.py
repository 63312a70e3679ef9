"""Other packages as ``method(data, rng=seed) -> change points``, at the settings that their manuals give.

Where a package has a level, it is set to 5%.
"""

import functools
import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np
from hetcp.r_bridge import RUnavailableError, _session
from scipy import stats

Peer = Callable[..., list[int]]
PELT_SHARE = 0.015  # chosen on the collections of real.py, as detect's constants were


def _in_noise_units(data: np.ndarray, is_robust: bool) -> np.ndarray:
    """Each column over its noise's SD, which comes from the differences: their MAD, or else their SD."""
    steps = np.diff(data, axis=0) / np.sqrt(2)
    plain, robust = steps.std(axis=0), stats.median_abs_deviation(steps, scale="normal")
    scales = np.where(is_robust & (robust > 0), robust, np.where(plain > 0, plain, 1))
    return (data - np.median(data, axis=0)) / scales


def _pelt(data: np.ndarray, penalty: float) -> list[int]:
    import ruptures

    return ruptures.KernelCPD(kernel="linear").fit(data).predict(pen=penalty)[:-1]


def ruptures_pelt(data: np.ndarray, rng: int) -> list[int]:
    """PELT with the BIC penalty, in which a change's place counts as a parameter too.

    Its manual leaves the place out, and one column then gets false changes on a flat level.
    """
    n, p = data.shape
    return _pelt(_in_noise_units(data, is_robust=False), (p + 1) * np.log(n))


def plain_pelt(data: np.ndarray, rng: int) -> list[int]:
    """PELT that keeps each change that explains a fixed share of the standardised columns' variance."""
    spread = data.std(axis=0)
    return _pelt((data - data.mean(axis=0)) / np.where(spread > 0, spread, 1), PELT_SHARE * data.size)


def changeforest(data: np.ndarray, rng: int) -> list[int]:
    import changeforest as package

    control = package.Control(seed=rng, random_forest_n_jobs=1, model_selection_alpha=0.05)
    return package.changeforest(data, "random_forest", "bs", control).split_points()


def _skchange_penalty(sample: np.ndarray, sampler: str, simulations: int, rng: int) -> float:
    from skchange.detectors import SeededBinarySegmentation
    from skchange.tuning import CalibratedDetectorFWER

    calibrated = CalibratedDetectorFWER(
        SeededBinarySegmentation(), sampler=sampler, n_simulations=simulations, random_state=rng % 2**32
    )
    return calibrated.fit(sample).penalty_scale_


@functools.cache
def _gaussian_penalty(shape: tuple[int, ...], simulations: int) -> float:
    return _skchange_penalty(np.random.default_rng(0).standard_normal(shape), "gaussian", simulations, 0)


def skchange(data: np.ndarray, rng: int, is_permuted: bool = False, simulations: int = 199) -> list[int]:
    """Its manual asks for calibration data without changes, and Gaussian noise stands in for those.

    Its default, to permute the data at hand, follows heavy tails, but large changes raise its threshold.
    """
    from skchange.detectors import SeededBinarySegmentation

    scaled = _in_noise_units(data, is_robust=True)
    if is_permuted:
        penalty = _skchange_penalty(scaled, "permutation", simulations, rng)
    else:
        penalty = _gaussian_penalty(data.shape, simulations)
    return SeededBinarySegmentation(penalty_scale=penalty).fit(scaled).predict(scaled).tolist()


def rbeast(
    column: np.ndarray, period: float | None, rng: int = 0, has_outliers: bool = False, is_timed: bool = False
) -> list[int]:
    """The changes of the trend that are likelier than not. A long series may have more than its usual 10."""
    import Rbeast

    settings = {"period": period} if period else {"season": "none"}
    settings |= {"tcp_minmax": [0, max(10, len(column) // 100)], "hasOutlier": has_outliers}
    if not is_timed:
        # The faster AVX code of 0.1.25 now and then finds many changes on a plain line, even with one seed.
        settings["cputype"] = "sse"
    quiet = {"quiet": 1, "print_param": 0, "print_progress": 0}
    trend = Rbeast.beast(column, start=0, deltat=1, mcmc_seed=rng + 1, **quiet, **settings).trend
    return sorted(np.ravel(trend.cp)[np.ravel(trend.cpPr) > 0.5].astype(int).tolist())


def otava(column: np.ndarray) -> list[int]:
    """It pins an old NumPy, which this part does not need: pip install --no-deps apache-otava."""
    from otava.analysis import compute_change_points

    return [change.index for change in compute_change_points(column.tolist())[0]]


def dnacopy(column: np.ndarray, rng: int, is_pruned: bool = False) -> list[int]:
    """Against local trends, its vignette undoes the splits of under 3 SD."""
    segments = """function(x, is_pruned) {
      data <- DNAcopy::smooth.CNA(DNAcopy::CNA(as.vector(x), rep(1, length(x)), seq_along(x)))
      undo <- if (is_pruned) "sdundo" else "none"
      head(DNAcopy::segment(data, undo.splits = undo, undo.SD = 3, verbose = 0)$output$loc.end, -1)
    }"""
    return _in_r(segments, rng, column, int(is_pruned)).astype(int).tolist()


def unobserved_components(column: np.ndarray, period: int) -> list[int]:
    """A local linear trend and a season. It names no changes, so this is its level's largest move."""
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    fit = UnobservedComponents(column, "local linear trend", seasonal=period).fit(disp=False)
    return [int(np.abs(np.diff(fit.level.smoothed)).argmax()) + 1]


def _has(package: str, is_in_r: bool = False) -> bool:
    try:
        if is_in_r:
            _session.require_package(package)
        elif not importlib.util.find_spec(package):
            raise ImportError("pip install '.[bench]'")
    except (ImportError, RUnavailableError) as error:
        print(f"Left out {package}: {error}")
        return False
    return True


def seasonal() -> dict[str, Peer]:
    """As ``method(column, period)``."""
    known = {"Rbeast": functools.partial(rbeast, is_timed=True), "statsmodels": unobserved_components}
    return {name: peer for name, peer in known.items() if _has(name)}


def of_many_columns() -> dict[str, Peer]:
    found: dict[str, Peer] = {"ruptures": ruptures_pelt} if _has("ruptures") else {}
    if _has("changeforest"):
        found["changeforest"] = changeforest
    if _has("skchange"):
        found |= {"skchange": skchange, "skchange, permuted": functools.partial(skchange, is_permuted=True)}
    return found


def of_one_column(period: float | None, has_outliers: bool = False) -> dict[str, Peer]:
    """As ``method(column, rng)``. Only Rbeast can be told of a period or of outliers."""
    found: dict[str, Peer] = {}
    if _has("Rbeast"):
        found["Rbeast"] = lambda column, rng: rbeast(column, period, rng, has_outliers)
    if _has("otava"):
        found["Otava"] = lambda column, rng: otava(column)
    if _has("DNAcopy", is_in_r=True):
        found |= {"DNAcopy": dnacopy, "DNAcopy, pruned": functools.partial(dnacopy, is_pruned=True)}
    return found


# Inspect and HDCD take p x n. SNSeg takes n x p, and silently transposes when p > n.
SNSEG = """function(x, limit) {
  stopifnot(nrow(x) >= ncol(x))
  SNSeg::SNSeg_HD(x, confidence = 0.95, grid_size_scale = %s)$est_cp
}"""
R_METHODS = {
    "ecp": ("ecp", "function(x, limit) { k <- ecp::e.divisive(x)$estimates; k[-c(1, length(k))] - 1 }"),
    "Inspect": (
        "InspectChangepoint",
        "function(x, limit) InspectChangepoint::inspect(t(x), threshold = limit)$changepoints[, 1]",
    ),
    "ESAC, calibrated": ("HDCD", "function(x, limit) HDCD::ESAC(t(x), thresholds_test = limit)$changepoints"),
    "ESAC": ("HDCD", "function(x, limit) HDCD::ESAC(t(x))$changepoints"),
    "SNSeg": ("SNSeg", SNSEG % 0.05),
    "SNSeg, wide window": ("SNSeg", SNSEG % 0.2),
}
# These depend on the shape alone. Inspect's is the largest of 100 null runs, so about a 1% level.
R_THRESHOLDS = {
    "Inspect": "function(n, p) InspectChangepoint::compute.threshold(n, p, show_progress = FALSE)",
    "ESAC, calibrated": "function(n, p) HDCD::ESAC_calibrate(n, p, tol = 0.05)[[1]]",
}


def _in_r(function: str, seed: int, *arguments: Any) -> np.ndarray:
    rinterface = _session.start()[0]
    quiet = rinterface.evalr(
        "function(f, seed, ...) { set.seed(seed); capture.output(k <- f(...)); as.double(k[!is.na(k)]) }"
    )
    values = (_session.to_r(rinterface, value) for value in (seed % 2**31, *arguments))
    return np.array(list(quiet(rinterface.evalr(function), *values)))


@functools.cache
def r_threshold(name: str, n: int, p: int) -> np.ndarray:
    return _in_r(R_THRESHOLDS[name], 0, n, p) if name in R_THRESHOLDS else np.zeros(1)


def load_r_package(name: str) -> None:
    _in_r("function(name) { loadNamespace(name); 0 }", 0, R_METHODS[name][0])


def r_peer(data: np.ndarray, rng: int, name: str) -> list[int]:
    return _in_r(R_METHODS[name][1], rng, data, r_threshold(name, *data.shape)).astype(int).tolist()


def installed() -> dict[str, Peer]:
    in_r = [name for name, (package, _) in R_METHODS.items() if _has(package, is_in_r=True)]
    return of_many_columns() | {name: functools.partial(r_peer, name=name) for name in in_r}
