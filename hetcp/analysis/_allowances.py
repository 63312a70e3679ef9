"""What `detect` found beside the changes, in words."""

import numpy as np

from hetcp._data.causes.covariates import in_words
from hetcp._data.naming import cell_name, column_name, drifting
from hetcp._noise.factors import Factors
from hetcp._noise.precision import is_overdispersed
from hetcp._utils.text import plural, sentence, some
from hetcp._utils.wording import differences, option, setting, spoken
from hetcp.analysis._detected_fit import DetectedFit
from hetcp.analysis._periods import seasons_in_words, slope_in_words
from hetcp.analysis._story import counted

MOST_ROWS = (0.05, 0.5, 0.95)  # quantiles of the slopes, which leave out those across a step
MOVES_ABOVE = 1.5  # the ratio of the noise's highest SD to its lowest


def _movement(fit: DetectedFit) -> str:
    """How the columns drift, and what to do about it."""
    assert fit.model.trend
    background, columns, parts = fit.model.trend, fit.panel.columns, []
    wanders = background.wanders | np.isin(np.arange(len(columns)), background.log_scale.columns)
    if (sloped := background.drifts & ~wanders).any():
        subject, grid = sentence(drifting(columns, sloped)), fit.model.prepared.grid
        rows, drift = background.outline
        low, slope, high = np.quantile(
            np.diff(drift[:, sloped], axis=0).T / np.diff(grid.time[rows]), MOST_ROWS, axis=1
        )
        # A bend may be fitted, and yet be too faint to be reported.
        if fit.model.bends or (high - low >= np.abs(slope)).all():
            parts.append(f"{subject} along a line that bends.")
        else:
            rate = f", by {slope_in_words(slope[0] * fit.panel.unit[sloped][0], grid)}" * (len(slope) == 1)
            parts.append(f"{subject} along a line{rate}.")
    if (wanders := wanders & background.drifts).any():
        parts.append(f"{sentence(drifting(columns, wanders))} like a random walk or along a curve.")
    parts.append("Only steps that stand out from that movement count as changes.")
    if wanders.any():  # which many small steps can pass for
        parts.append(f"To find changes in the rate, analyse {differences()}.")
        parts.append(f"If the level is constant between changes, say so with {setting('trend', None)}.")
    return " ".join(parts)


def warnings(fit: DetectedFit, may_depend: bool) -> list[str]:
    model, found = fit.model, []
    if model.drifts.any():
        found.append(_movement(fit))
    if model.count_if_independent:
        found.append(
            "Many small steps and serially dependent noise fit these data about equally well, and this is "
            "the cautious answer. If you know that the rows are independent, "
            f"{setting('dependence', None)} gives "
            f"{plural(model.count_if_independent, 'change')}."
        )
    if (
        not may_depend
        and len(fit.change_points)
        and (memory := fit.autocorrelation) > 0.1 + 3 / np.sqrt(fit.panel.n)
    ):
        found.append(
            f"Neighbouring rows are correlated ({memory:.2f}), so some of these changes may be noise. "
            f"Use {setting('dependence', 'auto')}."
        )
    return found


def _in_columns(fit: DetectedFit, chosen: np.ndarray) -> str:
    names = [column_name(fit.panel.columns, j) for j in chosen.tolist()]
    return f" in column{'s' * (len(names) > 1)} {some(names)}" * (fit.panel.p > 1)


def _of_noise_level(fit: DetectedFit, drifts: bool) -> list[str]:
    """Beyond what the rows' known precision accounts for."""
    cells = fit.model.cells
    lowest, highest = np.quantile(fit.noise_level() * np.sqrt(cells.precisions), [0.02, 0.98])
    if not cells.resolution.any() or highest <= MOVES_ABOVE * lowest or cells.is_discrete.all():
        return []
    factor = f"{highest / lowest:.1f}" if highest < 100 * lowest else "over 100"
    return [f"Allowed for a noise level that {'drifts, and ' * drifts}moves by a factor of {factor}."]


def _of_known(fit: DetectedFit) -> list[str]:
    if not (known := fit.panel.known):
        return []
    model, found = fit.model, list(known.notes)
    if model.slopes and (causes := in_words(known.covariates)):
        unfitted = np.flatnonzero(np.isnan(model.slopes.errors[:, 0]) & (model.cells.resolution > 0))
        but = f", but for too few cells not{_in_columns(fit, unfitted)}" if len(unfitted) else ""
        found.append(f"Allowed for {causes}{but}.")
        if len(logged := model.prepared.scale.columns):
            found.append(f"Their effects are shares of the level{_in_columns(fit, logged)}.")
    if known.exposure is not None:
        found.append(f"Levels and sizes are rates: the counts over their {option('exposure')}.")
    if known.variances is not None and model.cells.variances is not None:
        beyond = ", and have further noise that does not shrink with it (overdispersion)"
        found.append(
            f"Rows count by their known precision{beyond * is_overdispersed(model.cells, known.variances)}."
        )
    return found


def shared_in_words(factors: Factors) -> str:
    way = " in proportion to their levels" * bool(len(factors.scale.columns))
    share = f"{min(factors.share, 0.99):.0%}"
    return (
        f"noise that the columns share{way}: {plural(factors.count, 'factor')}, with {share} of its variance"
    )


def _of_model(fit: DetectedFit) -> list[str]:
    model, panel, found = fit.model, fit.panel, _of_known(fit)
    if model.trend and len(logged := model.trend.log_scale.columns):
        found.append(
            f"The noise grows with the level{_in_columns(fit, logged)}, so steps were judged on the "
            "log scale. Sizes are in the data's own units."
        )
    if parts := model.own_parts:
        without = " Where few columns move, their shifts are given without it." * bool(fit.own_shifts)
        found.append(
            f"Allowed for {shared_in_words(parts.factors)}. The columns' own parts were tested too, within "
            f"the same {option('alpha')}.{without}"
        )
    if (held := model.prepared.held).any():
        found.append(
            f"{plural(int(held.sum()), 'value')}{_in_columns(fit, np.flatnonzero(held))} only repeat "
            "the reading before, and count as no new evidence."
        )
    if model.prepared.grid.note:
        found.append(model.prepared.grid.note)
    if model.season:
        columns = model.season.columns
        where = _in_columns(fit, columns) if 0 < len(columns) < panel.p else ""
        found.append(f"Allowed for {seasons_in_words(model)}{where}.")
    if model.dependence.order:
        found.append(
            f"Allowed for serial dependence: neighbouring rows correlate at {fit.autocorrelation:.2f}."
        )
    rows, columns = fit.outliers
    if len(rows):
        explained = model.explained.at(rows, columns) if model.explained else 0
        worst = int(np.abs(panel.values[rows, columns] - explained - fit.usual(rows, columns)).argmax())
        value = fit.outlier_values[worst]
        where = cell_name(panel.index, panel.columns, panel.rows[rows[worst]], columns[worst])
        count = len(np.unique(rows))
        found.append(
            f"Allowed for outliers in {plural(count, 'row')}; the farthest is {value:.6g} in {where}."
        )
    missing = (len(panel.index) - panel.n) * panel.p + (
        0 if panel.missing is None else int(panel.missing.sum())
    )
    if panel.repeats:
        missing = int(np.isnan(panel.repeats.values).sum())
        found.append(
            f"Neighbouring rows with one label are repeated measurements: the means of {panel.n:,} labels "
            "were analysed, and lengths such as a season's count labels. If each row is a time of its own, "
            f"{spoken('drop the labels', 'use --index none', 'pass a matrix')}."
        )
    if missing:
        found.append(f"Left out {plural(missing, 'missing cell')}.")
    return found


def of_effect(fit: DetectedFit) -> list[str]:
    model, found = fit.model, [*_of_noise_level(fit, drifts=False), *_of_model(fit)]
    if model.drifts.any():
        found.append(
            f"{sentence(drifting(fit.panel.columns, model.drifts))}, and the interval allows for that."
        )
    return found


def notes(fit: DetectedFit, min_size: int) -> tuple[str, ...]:
    model, panel = fit.model, fit.panel
    found = [*_of_noise_level(fit, fit.listing.noise_drifts), *_of_model(fit)]
    if small := fit.listing.too_small:
        found.append(f"{option('min_shift')} leaves out {counted(small)}, which the fit still allows for.")
    if model.unconfirmed:
        found.append(
            f"Left out {plural(len(model.unconfirmed), 'doubtful change')}, at "
            f"{some(panel.rows[list(model.unconfirmed)])}: serial dependence that the shared noise hides "
            "can give as much."
        )
    if model.too_close:
        points = some(panel.rows[model.too_close])
        found.append(
            f"{setting('min_size', min_size)} leaves out {plural(len(model.too_close), 'change')}, "
            f"at {points}."
        )
    return tuple(found)
