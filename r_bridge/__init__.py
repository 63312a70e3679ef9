"""R methods through rpy2. R starts on the first call, not on import."""

from hetcp.r_bridge._compare import Comparison, compare
from hetcp.r_bridge._ecp import e_divisive, load_acgh
from hetcp.r_bridge._self_normalized import sn_segment, sn_test
from hetcp.r_bridge._session import RUnavailableError
from hetcp.r_bridge._variance import variance_test

__all__ = [
    "Comparison",
    "RUnavailableError",
    "compare",
    "e_divisive",
    "load_acgh",
    "sn_segment",
    "sn_test",
    "variance_test",
]
