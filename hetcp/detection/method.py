"""The whole method, in one direction:

cells -> regression -> plain changes -> noise -> a flat level or a moving one -> a calibrated test -> Model

Columns that share their noise take that way twice: as they are, and as their `own_parts`.
"""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from hetcp._data.grid import Grid
from hetcp._data.panel import Panel
from hetcp._engine.settings import Settings
from hetcp._noise.autoregression import Dependence
from hetcp._noise.cells import Cells
from hetcp._noise.factors import Factors
from hetcp._noise.model import Noise, noise_from_residuals, noise_from_steps
from hetcp._priors import OWN_PARTS_SHARE
from hetcp._utils.blocks import BLOCK_CELLS
from hetcp._utils.caching import cached_property
from hetcp._utils.threads import both, serial_blas
from hetcp.detection.flat.calibration import NO_CHANCE_HINTS, Found
from hetcp.detection.flat.changes import FlatScan
from hetcp.detection.flat.pilot import PilotFit, pilot
from hetcp.detection.flat.serial import Serial
from hetcp.detection.model import Model, Options, OwnParts, Span
from hetcp.detection.own_parts import allowed, factors_of, scores_in, together, unconfirmed, with_scores
from hetcp.detection.plain.change import Plain, at_least_apart, other_splits, with_plain_splits
from hetcp.detection.preparing import Prepared, prepare
from hetcp.detection.trend.choice import Choice, Moving, may_move, moving_level
from hetcp.detection.trend.level import Trend
from hetcp.detection.trend.significance import Steps
from hetcp.detection.trend.ties import MANY_STEPS

FIT_ROUNDING = 1e3  # times the data's own; what a level leaves below this is no noise
FEWEST_TO_SHARE = 99  # replicates; fewer cannot resolve the shares of `alpha`
SLOW_STEPS = 20  # in a series, which show a factor that wanders
MUCH_QUIETER = 0.5  # the factors' share of the noise


class Start(NamedTuple):
    prepared: Prepared
    given: list[Plain]  # the plain changes that min_size allows
    many: PilotFit  # the steps that a flat level would need
    is_in_doubt: bool  # whether the level may move between them


class Scanned(NamedTuple):
    scan: FlatScan
    found: Found  # before min_size and n_changes
    count_if_independent: int | None


def fit_model(panel: Panel, grid: Grid, settings: Settings, options: Options) -> Model:
    with serial_blas():
        prepared = prepare(panel, grid, options.periods, options.may_move, settings)
        cells = prepared.cells
        if not cells.resolution.any():
            return Model(
                prepared,
                [],
                math.nan,
                cells,
                noise_from_steps(cells),
                Dependence.none(cells.p),
                [],
                options=options,
            )
        start = _start(prepared, options, settings.threads)
        if not (factors := _factors_to_take_out(panel, start, settings, options)):
            return _fitted(start, settings, options)
        return _with_both_looks(panel, start, factors, settings, options)


def fit_shared_noise(panel: Panel, grid: Grid, settings: Settings, options: Options) -> Model | None:
    """A model with its own parts, however little they promise. None if the columns share no noise."""
    with serial_blas():
        prepared = prepare(panel, grid, options.periods, options.may_move, settings)
        # One column alone would take a wandering factor for its own level.
        lag = max(panel.n // SLOW_STEPS, 1)
        if not (factors := factors_of(panel, prepared) or factors_of(panel, prepared, lag)):
            return None
        start = _start(prepared, options, settings.threads)
        return _with_both_looks(panel, start, factors, settings, options)


def _fitted(start: Start, settings: Settings, options: Options) -> Model:
    choice, scanned = _flat_or_moving(start, settings, options)
    moving = choice.moving or (scanned and _overlooked(start, choice, scanned, settings, options))
    if moving:
        model = _on_moving_level(start.prepared, moving, start.given, settings, options)
    else:
        assert scanned
        model = _on_flat_level(start.prepared, scanned, options)
    return dataclasses.replace(
        _with_left_out(model, start.given), is_close_call=choice.is_close, options=options
    )


def _overlooked(
    start: Start, choice: Choice, scanned: Scanned, settings: Settings, options: Options
) -> Moving | None:
    """The search's flat fit, if it has significant steps that the scan's filter hid."""
    found, given, many = scanned.found, start.given, start.many.with_given(start.given)
    if not found.dependence.order or len(many.hints) <= len(found.changes):
        return None
    if not options.may_move and may_move(scanned.scan.cells, many):
        # Among flat fits alone, persistent noise would be cut into steps.
        choice = _choice(start, settings, options, settings.threads)
    more = choice.rival and choice.rival.beyond(other_splits(found.splits, given))
    splits = [jump.split for jump in Steps(more.fit, settings, given).shown()] if more else []
    if len(splits) <= len(found.splits):
        return None
    # The search can cut a long memory into steps, so the scan's autoregression of more lags must agree.
    judged = start.prepared.steady(start.prepared.cells, is_judged=True)
    return more if Serial(judged, start.many, given, settings).prefers(splits, found.splits) else None


def _factors_to_take_out(panel: Panel, start: Start, settings: Settings, options: Options) -> Factors | None:
    """A second look more than doubles the time. Beside many changes, only far less noise repays that."""
    if not options.seeks_own_parts or settings.n_resamples < FEWEST_TO_SHARE:
        return None
    factors = factors_of(panel, start.prepared)
    is_idle = factors and len(start.many.splits) >= NO_CHANCE_HINTS and factors.share < MUCH_QUIETER
    return None if is_idle else factors


def _with_both_looks(
    panel: Panel, start: Start, factors: Factors, settings: Settings, options: Options
) -> Model:
    own_panel, own = _own_parts(panel, start.prepared, factors, settings, options)
    scores = _Scores(scores_in(own_panel, factors), own.prepared.grid, settings, options)
    # Through the shared noise, a few columns' steps can pass for a drift.
    if start.is_in_doubt and not (own.level_moves or scores.move()):
        start = start._replace(is_in_doubt=False)
    first = _fitted(start, dataclasses.replace(settings, share=1 - OWN_PARTS_SHARE), options)
    changes, twins = together(first, own)
    lone = [change.split for change in changes if change.split not in twins]
    may_be_false = lone and own.memory > 0 and options.n_changes is None
    doubtful = unconfirmed(lone, first, own, scores.fitted()) if may_be_false else []
    changes = [change for change in changes if change.split not in doubtful]
    changes = allowed(changes, first, options.min_size, options.n_changes)
    spans = {split: span for split, span in own.spans.items() if twins.get(split) == split} | first.spans
    parts = OwnParts(factors, own_panel, own, twins)
    model = dataclasses.replace(first, changes=changes, own_parts=parts, unconfirmed=tuple(doubtful))
    if first.trend and model.splits != first.splits:
        moving, known = first.trend.moving, {jump.split: jump for jump in first.trend.jumps}
        jumps = [known.get(split) or first.trend.jump(split) for split in model.splits]
        fit, jumps = Steps(moving.fit, settings).settled(jumps)
        trend = dataclasses.replace(first.trend, moving=dataclasses.replace(moving, fit=fit), jumps=jumps)
        rest, noise, dependence = _left_by(trend, first.prepared)
        model = dataclasses.replace(model, trend=trend, cells=rest, noise=noise, dependence=dependence)
    return dataclasses.replace(model, spans={split: spans[split] for split in model.splits if split in spans})


def _own_parts(
    panel: Panel, prepared: Prepared, factors: Factors, settings: Settings, options: Options
) -> tuple[Panel, Model]:
    season = prepared.explained.season if prepared.explained else None
    periods = tuple(each.period for each in season.cycles) if season else ()
    own_panel = with_scores(panel, prepared, factors)
    own_options = dataclasses.replace(options, n_changes=None, periods=periods, seeks_own_parts=False)
    own_settings = dataclasses.replace(settings, share=OWN_PARTS_SHARE)
    return own_panel, fit_model(own_panel, prepared.grid, own_settings, own_options)


class _Scores:
    """The factors' scores, as a series of their own."""

    def __init__(self, scores: Panel, grid: Grid, settings: Settings, options: Options) -> None:
        self.scores, self.grid, self.settings = scores, grid, settings
        self.options = Options(options.may_depend, options.may_move, periods=())

    @cached_property
    def start(self) -> Start:
        prepared = prepare(self.scores, self.grid, (), self.options.may_move, self.settings)
        return _start(prepared, self.options, self.settings.threads)

    def move(self) -> bool:
        """Whether their level is a moving one."""
        start, settings = self.start, self.settings
        return start.is_in_doubt and bool(_choice(start, settings, self.options, settings.threads).moving)

    def fitted(self) -> Model:
        return _fitted(self.start, self.settings, self.options)


def _choice(start: Start, settings: Settings, options: Options, threads: int) -> Choice:
    prepared, many = start.prepared, start.many.with_given(start.given)
    judged = functools.partial(prepared.steady, prepared.cells, is_judged=True)
    return moving_level(judged, prepared.grid.time, many, options.may_depend, settings.alpha, threads)


def _flat_or_moving(start: Start, settings: Settings, options: Options) -> tuple[Choice, Scanned | None]:
    """The choice, and the scan of a flat level unless a moving one has won."""
    prepared, given, many, is_in_doubt = start
    scan = functools.partial(_scanned, prepared, many, given, settings, options)
    if not is_in_doubt:
        return Choice(None), scan()
    choose = functools.partial(_choice, start, settings, options)
    # Many steps mostly end on a flat level, so a brief scan of that need not wait.
    if settings.threads > 1 and len(many.hints) >= MANY_STEPS and prepared.cells.values.size <= BLOCK_CELLS:
        return both(scan, functools.partial(choose, threads=settings.threads - 1))[::-1]
    choice = choose(threads=settings.threads)
    return choice, None if choice.moving else scan()


def _with_left_out(model: Model, given: list[Plain]) -> Model:
    """With the plain changes that min_size kept from the model, which need not have found them itself."""
    kept = {*model.splits, *(plain.split for plain in given)}
    left_out = [plain for plain in model.prepared.plain if plain.split not in kept]
    return dataclasses.replace(model, too_close=with_plain_splits(model.too_close, left_out))


def _start(prepared: Prepared, options: Options, threads: int) -> Start:
    given = at_least_apart(prepared.plain, options.min_size, prepared.cells.n)
    steady = prepared.steady(prepared.cells, is_judged=True)
    many = pilot(steady, Dependence.none(steady.p), threads)
    return Start(prepared, given, many, options.may_move and may_move(steady, many.with_given(given)))


def _scanned(
    prepared: Prepared, many: PilotFit, given: list[Plain], settings: Settings, options: Options
) -> Scanned:
    # A mean is a mean on the data's own scale, so the scan takes no logarithms.
    steady = prepared.steady(prepared.cells, is_judged=False)
    if len(prepared.scale.columns):
        many = pilot(steady, Dependence.none(steady.p), settings.threads)
    scan = FlatScan(steady, many, given, settings)
    return Scanned(scan, *scan.run(options.may_depend, options.min_size))


def _on_flat_level(prepared: Prepared, scanned: Scanned, options: Options) -> Model:
    scan, found, alternative = scanned
    changes = scan.at_least_apart(found, options.min_size)
    too_close = sorted(set(found.splits) - {change.split for change in changes})
    if options.n_changes not in (None, len(changes)):
        changes = scan.exactly(options.n_changes or 0, found, changes, options.min_size)
    return Model(
        prepared,
        prepared.at_readings(changes, options.min_size),
        found.calibration.search.threshold,
        scan.cells,
        found.calibration.noise,
        found.dependence,
        too_close,
        count_if_independent=alternative if options.n_changes is None else None,
        spans={each.split: Span(*each.ramp, True) for each in scan.given if each.ramp},
    )


def _on_moving_level(
    prepared: Prepared, moving: Moving, given: list[Plain], settings: Settings, options: Options
) -> Model:
    steps, cells, scale = Steps(moving.fit, settings, given), prepared.cells, prepared.scale
    found = steps.significant()
    jumps = steps.at_least_apart(found, options.min_size)
    too_close = sorted({jump.split for jump in found} - {jump.split for jump in jumps})
    if options.n_changes not in (None, len(jumps)):
        jumps = steps.exactly(options.n_changes or 0, jumps, options.min_size)
    fit, jumps = steps.settled(jumps)
    moving = dataclasses.replace(moving, fit=fit)
    jumps = prepared.at_readings(jumps, options.min_size)
    changes = list(map(steps.change, jumps))
    bends = steps.bends()
    trend = Trend(moving, scale, jumps, bends, cells.p)
    rest, noise, dependence = _left_by(trend, prepared)
    tested = tuple(map(steps.change, bends))
    spans = {
        jump.split: Span(jump.first, max(jump.last, jump.split), jump.is_ramp)
        for jump in jumps
        if jump.first < max(jump.last, jump.split)
    }
    own = changes, steps.threshold, rest, noise, dependence, too_close, trend
    return Model(prepared, *own, bends=tested, spans=spans)


def _left_by(trend: Trend, prepared: Prepared) -> tuple[Cells, Noise, Dependence]:
    """The residuals, their noise and their dependence."""
    cells = prepared.cells
    resolution = np.maximum(FIT_ROUNDING * cells.resolution, trend.moving.source.resolution)
    rest = dataclasses.replace(cells, values=trend.residuals(), resolution=resolution)
    rest = dataclasses.replace(rest, leverage=prepared.explained.leverage) if prepared.explained else rest
    near = trend.autocorrelations
    dependence = Dependence(near[None]) if near.any() else Dependence.none(cells.p)
    return rest, noise_from_residuals(rest, rest.precisions, []), dependence
