"""What the multiscale method sees that the paper's procedure, or its user, should know."""

import numpy as np

from hetcp._data.doubts import code_warnings
from hetcp._data.naming import cell_name, drifting
from hetcp._noise.dependence import dependence_warnings
from hetcp._problem import Problem, drift_warnings
from hetcp._utils.wording import detect_call, setting
from hetcp.analysis._periods import seasons_in_words

MANY_COLUMNS = 0.25


def about_cells(problem: Problem) -> list[str]:
    panel, prepared = problem.panel, problem.survey.model.prepared
    values = panel.to_frame().to_numpy()
    if panel.n < len(values):
        values = values[panel.rows]
    rows, columns = prepared.gross
    if (codes := code_warnings(values, panel.columns)) or not len(rows):
        return codes
    worst = np.abs(prepared.cells.values[rows, columns]).argmax()
    where = cell_name(panel.index, panel.columns, panel.rows[rows[worst]], columns[worst])
    count = "A gross outlier" if len(rows) == 1 else f"The farthest of {len(rows):,} gross outliers"
    return [
        f"{count} is {values[rows[worst], columns[worst]]:.6g} in {where}. Outliers can hide changes "
        "from the "
        f"paper's procedure. Correct what is an error, or use {detect_call()}, which allows for them."
    ]


def about_noise(problem: Problem, is_allowed_for: bool) -> list[str]:
    """One warning about the whole of the data, as each has its own remedy."""
    drift = list(drift_warnings(problem.survey))
    if main_drift(problem):
        return drift
    if (model := problem.survey.model).season and not problem.whitened:
        return [
            *drift,
            f"The data have {seasons_in_words(model)}, which the default procedure takes "
            f"for noise or for changes. Use {setting('dependence', 'auto')}.",
        ]
    return drift + ([] if is_allowed_for else dependence_warnings(problem.panel.with_gaps()))


def main_drift(problem: Problem) -> str:
    """In words, if it is in enough columns to bear on the verdict."""
    drifts = problem.survey.model.drifts
    return drifting(problem.panel.columns, drifts) if drifts.mean() >= MANY_COLUMNS else ""
