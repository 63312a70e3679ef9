"""The whole job: checks, tests, segmentation, and what they mean in plain words."""

from hetcp.analysis._analyze import analyze
from hetcp.analysis._detect import detect
from hetcp.analysis._detection import Detection
from hetcp.analysis._effect import effect
from hetcp.analysis._effect_result import Effect
from hetcp.analysis._result import Analysis, GroupedAnalysis

__all__ = ["Analysis", "Detection", "Effect", "GroupedAnalysis", "analyze", "detect", "effect"]
