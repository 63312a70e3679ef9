"""What the user knows of the data: covariates, holidays, exposures and weights."""
