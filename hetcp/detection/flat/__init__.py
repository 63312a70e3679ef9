"""Steps on a level that is flat between them: a multiscale scan, calibrated by sign flips."""
