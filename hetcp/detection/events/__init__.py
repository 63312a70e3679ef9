"""What happened, as read from a fitted model."""
