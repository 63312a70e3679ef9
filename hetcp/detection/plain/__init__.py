"""Changes that need no model. The later stages take them as given."""
