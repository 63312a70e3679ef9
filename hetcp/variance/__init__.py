"""Test whether the variance is constant: Schmidt et al. per column, Higher Criticism across them."""

from hetcp.variance._criticism import higher_criticism
from hetcp.variance._result import VarianceTestResult
from hetcp.variance._test import variance_test

__all__ = ["VarianceTestResult", "higher_criticism", "variance_test"]
