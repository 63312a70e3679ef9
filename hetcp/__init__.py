"""Mean change points in wide data whose noise level moves over time."""

import importlib as _importlib
import typing as _typing

from hetcp._version import __version__

if _typing.TYPE_CHECKING:
    from hetcp import datasets as datasets
    from hetcp import study as study
    from hetcp._utils.checks import HetcpWarning
    from hetcp.analysis import Analysis, Detection, Effect, GroupedAnalysis, analyze, detect, effect
    from hetcp.io import read_table
    from hetcp.mean_change import ChangeTestResult, multiple_change_test, single_change_test
    from hetcp.monitoring import Alarm, Monitor
    from hetcp.segmentation import Segmentation, segment
    from hetcp.simulation import simulate
    from hetcp.variance import VarianceTestResult, higher_criticism, variance_test

__all__ = [
    "Alarm",
    "Analysis",
    "ChangeTestResult",
    "Detection",
    "Effect",
    "GroupedAnalysis",
    "HetcpWarning",
    "Monitor",
    "Segmentation",
    "VarianceTestResult",
    "__version__",
    "analyze",
    "detect",
    "effect",
    "higher_criticism",
    "multiple_change_test",
    "read_table",
    "segment",
    "simulate",
    "single_change_test",
    "variance_test",
]

# Everything is imported on first use, so that ``hetcp --help`` need not wait for pandas.
_HOMES = ("simulation", "mean_change", "variance", "segmentation", "analysis", "io", "monitoring")
_MODULES = (*_HOMES, "cli", "datasets", "plotting", "r_bridge", "report", "study")


def __getattr__(name: str) -> _typing.Any:
    if name in _MODULES:
        return _importlib.import_module(f"hetcp.{name}")
    if name == "HetcpWarning":
        return _importlib.import_module("hetcp._utils.checks").HetcpWarning
    for home in _HOMES if name in __all__ else ():
        if name in (module := _importlib.import_module(f"hetcp.{home}")).__all__:
            return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module 'hetcp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_MODULES})
