"""Settings, multipliers, replicates and the choice of kernel."""
