"""Data and options, checked once for whichever of the paper's procedures run on them."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hetcp._data.naming import drifting
from hetcp._data.panel import Panel, make_panel
from hetcp._engine.gram import Rows
from hetcp._engine.settings import Settings, make_settings
from hetcp._utils.checks import whole_number
from hetcp._utils.text import sentence
from hetcp._utils.wording import detect_call, differences, option
from hetcp.detection.survey import Survey, Whitened

PANEL_OPTIONS = ("standardize", "nan_policy")
RUN_OPTIONS = ("alpha", "n_resamples", "multipliers", "alternative", "rng", "n_jobs", "progress")


@dataclass(frozen=True, eq=False)
class Problem:
    panel: Panel
    settings: Settings
    rows: Rows
    warnings: tuple[str, ...]
    survey: Survey
    whitened: Whitened | None  # what `rows` holds, if not the panel

    @property
    def reported(self) -> Settings:
        """With the order of the filter as the number of rows allowed for."""
        return (
            dataclasses.replace(self.settings, dependence=self.whitened.order)
            if self.whitened
            else self.settings
        )


def prepare(data: Any, options: Mapping[str, Any]) -> Problem:
    """`options` holds a public function's arguments by name; those that are not shared are passed over."""

    def chosen(names: tuple[str, ...]) -> dict[str, Any]:
        return {name: options[name] for name in names if name in options}

    panel = make_panel(data, **chosen(PANEL_OPTIONS))
    dependence = options.get("dependence")
    settings = make_settings(panel, dependence=_reach(dependence), **chosen(RUN_OPTIONS))
    survey = Survey(panel, settings.threads)
    panel, warnings, whitened = survey.filled(), panel.warnings, None
    if isinstance(dependence, str):
        whitened = survey.whitened()
        warnings += drift_warnings(survey)
    rows = (
        Rows(whitened.panel.values, settings, whitened.residuals)
        if whitened
        else Rows(panel.values, settings)
    )
    return Problem(panel, settings, rows, warnings, survey, whitened)


def _reach(dependence: Any) -> int:
    if isinstance(dependence, str) and dependence != "auto":
        raise ValueError(f"{option('dependence')} must be 'auto' or a number of rows, not {dependence!r}")
    return (
        0 if dependence is None or isinstance(dependence, str) else whole_number("dependence", dependence, 0)
    )


def drift_warnings(survey: Survey) -> tuple[str, ...]:
    if not (drifts := survey.model.drifts).any():
        return ()
    return (
        f"{sentence(drifting(survey.panel.columns, drifts))}, along a trend or like a random walk, and the "
        f"paper's procedure can cut that into changes. Use {detect_call()}, which tells steps from drift, or "
        f"analyse {differences()}.",
    )
