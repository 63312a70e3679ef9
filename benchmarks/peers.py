"""Other packages as ``method(data, rng=seed) -> change points``, at the settings that their manuals give.

Where a package has a level, it is set to 5%.
"""

import functools
import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np
from hetcp.r_bridge import RUnavailableError, _session

Peer = Callable[..., list[int]]


def ruptures_pelt(data: np.ndarray, rng: int, count_place: bool = False) -> list[int]:
    """PELT with the BIC penalty of its manual, log(n) p sigma^2; sigma comes from differences.

    In one column that rings on a flat level, unless a change's place counts as a parameter too.
    """
    import ruptures

    n, p = data.shape
    penalty = np.log(n) * (p + count_place) * np.mean(np.diff(data, axis=0) ** 2) / 2
    return ruptures.KernelCPD(kernel="linear").fit(data).predict(pen=penalty)[:-1]


def changeforest(data: np.ndarray, rng: int, threads: int = 1, **level: float) -> list[int]:
    import changeforest as package

    control = package.Control(seed=rng, random_forest_n_jobs=threads, **level)
    return package.changeforest(data, "random_forest", "bs", control).split_points()


def skchange(data: np.ndarray, rng: int, simulations: int = 199, threads: int = 1) -> list[int]:
    """Calibrated on the data themselves, by its default of permuting rows."""
    from skchange.detectors import SeededBinarySegmentation
    from skchange.tuning import CalibratedDetectorFWER

    detector = CalibratedDetectorFWER(
        SeededBinarySegmentation(), n_simulations=simulations, random_state=rng % 2**32, n_jobs=threads
    )
    return detector.fit(data).predict(data).tolist()


def rbeast(column: np.ndarray, period: float | None, rng: int = 0) -> list[int]:
    """The changes of the trend that are likelier than not."""
    import Rbeast

    season = {"period": period} if period else {"season": "none"}
    quiet = {"quiet": 1, "print_param": 0, "print_progress": 0}
    trend = Rbeast.beast(column, start=0, deltat=1, mcmc_seed=rng + 1, **quiet, **season).trend
    return sorted(np.ravel(trend.cp)[np.ravel(trend.cpPr) > 0.5].astype(int).tolist())


def otava(column: np.ndarray) -> list[int]:
    """It pins an old NumPy, which this part does not need: pip install --no-deps apache-otava."""
    from otava.analysis import compute_change_points

    return [change.index for change in compute_change_points(column.tolist())[0]]


def dnacopy(column: np.ndarray, rng: int) -> list[int]:
    segments = """function(x) {
      data <- DNAcopy::smooth.CNA(DNAcopy::CNA(as.vector(x), rep(1, length(x)), seq_along(x)))
      head(DNAcopy::segment(data, verbose = 0)$output$loc.end, -1)
    }"""
    return _in_r(segments, rng, column).astype(int).tolist()


def unobserved_components(column: np.ndarray, period: int) -> list[int]:
    """A local linear trend and a season. It names no changes, so this is its level's largest move."""
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    fit = UnobservedComponents(column, "local linear trend", seasonal=period).fit(disp=False)
    return [int(np.abs(np.diff(fit.level.smoothed)).argmax()) + 1]


def _those_installed(peers: dict[str, Peer]) -> dict[str, Peer]:
    for name in (absent := [name for name in peers if not importlib.util.find_spec(name)]):
        print(f"Left out {name}: pip install '.[bench]'")
    return {name: peer for name, peer in peers.items() if name not in absent}


def seasonal() -> dict[str, Peer]:
    """As ``method(column, period)``."""
    return _those_installed({"Rbeast": rbeast, "statsmodels": unobserved_components})


def of_one_column(period: float | None) -> dict[str, Peer]:
    """As ``method(column, rng)``. Only Rbeast can be told the period."""
    found = _those_installed(
        {
            "ruptures": lambda column, rng: ruptures_pelt(column[:, None], rng, count_place=True),
            "skchange": lambda column, rng: skchange(column[:, None], rng),
            "Rbeast": lambda column, rng: rbeast(column, period, rng),
            "otava": lambda column, rng: otava(column),
        }
    )
    try:
        _session.require_package("DNAcopy")
    except RUnavailableError as error:
        print(f"Left out DNAcopy: {error}")
        return found
    return found | {"DNAcopy": dnacopy}


# Inspect and HDCD take p x n. SNSeg takes n x p, and silently transposes when p > n.
R_METHODS = {
    "ecp": ("ecp", "function(x, limit) { k <- ecp::e.divisive(x)$estimates; k[-c(1, length(k))] - 1 }"),
    "Inspect": (
        "InspectChangepoint",
        "function(x, limit) InspectChangepoint::inspect(t(x), threshold = limit)$changepoints[, 1]",
    ),
    "ESAC, calibrated": ("HDCD", "function(x, limit) HDCD::ESAC(t(x), thresholds_test = limit)$changepoints"),
    "ESAC": ("HDCD", "function(x, limit) HDCD::ESAC(t(x))$changepoints"),
    "SNSeg": (
        "SNSeg",
        "function(x, limit) { stopifnot(nrow(x) >= ncol(x)); SNSeg::SNSeg_HD(x, confidence = 0.95)$est_cp }",
    ),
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
    peers = _those_installed({"ruptures": ruptures_pelt, "changeforest": changeforest, "skchange": skchange})
    for name, (package, _) in R_METHODS.items():
        try:
            _session.require_package(package)
            peers[name] = functools.partial(r_peer, name=name)
        except RUnavailableError as error:
            print(f"Left out {name}: {error}")
    return peers
