"""Tests for one change, and for any number of changes, in the mean."""

from hetcp.mean_change._result import ChangeTestResult
from hetcp.mean_change._tests import multiple_change_test, single_change_test

__all__ = ["ChangeTestResult", "multiple_change_test", "single_change_test"]
