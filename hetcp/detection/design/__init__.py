"""Patterns that repeat, weighed together with the level and its steps."""
