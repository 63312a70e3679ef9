"""Any container to a `Panel`, and warnings about the data."""
