"""Mean change points in wide data whose noise level moves over time."""

import importlib as _importlib
import typing as _typing

from hetcp._utils.checks import HetcpWarning
from hetcp._version import __version__
from hetcp.analysis import Analysis, GroupedAnalysis, analyze
from hetcp.io import read_table
from hetcp.mean_change import ChangeTestResult, multiple_change_test, single_change_test
from hetcp.segmentation import Segmentation, segment
from hetcp.simulation import simulate
from hetcp.variance import VarianceTestResult, higher_criticism, variance_test

if _typing.TYPE_CHECKING:
    from hetcp import datasets as datasets
    from hetcp import study as study

__all__ = [
    "Analysis",
    "ChangeTestResult",
    "GroupedAnalysis",
    "HetcpWarning",
    "Segmentation",
    "VarianceTestResult",
    "__version__",
    "analyze",
    "higher_criticism",
    "multiple_change_test",
    "read_table",
    "segment",
    "simulate",
    "single_change_test",
    "variance_test",
]


def __getattr__(name: str) -> _typing.Any:
    if name in ("datasets", "r_bridge", "study"):  # imported on first use, to keep start-up short
        return _importlib.import_module(f"hetcp.{name}")
    raise AttributeError(f"module 'hetcp' has no attribute {name!r}")
