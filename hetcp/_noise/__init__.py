"""What the noise is like: its level and its serial dependence."""
