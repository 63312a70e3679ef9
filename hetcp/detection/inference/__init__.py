"""Replicates, thresholds, p-values and intervals: for a flat level, a moving one, and the monitor."""
