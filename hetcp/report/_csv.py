"""CSV that is safe to open in a spreadsheet."""

import csv
from typing import Any

import pandas as pd

from hetcp._utils.text import label_text


def csv_bytes(table: pd.DataFrame) -> bytes:
    def defused(cell: Any) -> Any:
        if not isinstance(cell, str | tuple):
            return cell
        text = label_text(cell)
        # A spreadsheet would run such a cell as a formula.
        return (
            f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text
        )

    safe = table.rename(columns=defused)
    has_text = [name for name, dtype in safe.dtypes.items() if dtype.kind == "O"]
    safe = safe.assign(**{name: safe[name].map(defused) for name in has_text})
    # Quotes keep a name whole in a spreadsheet that splits at semicolons.
    text = safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC if has_text else csv.QUOTE_MINIMAL)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # without the mark, Excel garbles accents
