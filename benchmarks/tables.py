"""Print a result as a Markdown table, as the docs hold it."""

import pandas as pd


def show(title: str, table: pd.DataFrame) -> None:
    cells = table.reset_index() if any(table.index.names) else table
    rows = [
        [f"{c:.3f}" if isinstance(c, float) else str(c) for c in row] for row in cells.itertuples(index=False)
    ]
    lines = [list(map(str, cells.columns)), ["---"] * cells.shape[1], *rows]
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)
