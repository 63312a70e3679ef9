"""What hetcp hands to other programs: an HTML page, and CSV that is safe in a spreadsheet."""

__all__: list[str] = []
