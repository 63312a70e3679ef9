"""The design matrix: seasons, fitted together with the level and its steps."""
