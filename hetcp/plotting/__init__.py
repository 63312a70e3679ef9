"""The pictures behind each result's ``plot()``. They take arrays and labels."""

__all__: list[str] = []
