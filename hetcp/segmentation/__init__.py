"""Estimate the number and the locations of mean changes by wild binary segmentation."""

from hetcp.segmentation._result import Segmentation
from hetcp.segmentation._segment import segment

__all__ = ["Segmentation", "segment"]
