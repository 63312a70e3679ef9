"""Data and options, checked once for whichever of the paper's procedures run on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hetcp._data.panel import Panel, make_panel
from hetcp._engine.gram import Rows
from hetcp._engine.settings import Settings, make_settings
from hetcp._noise.dependence import resolve

PANEL_OPTIONS = ("standardize", "nan_policy")
RUN_OPTIONS = ("alpha", "n_resamples", "multipliers", "alternative", "rng", "n_jobs", "progress")


@dataclass(frozen=True, eq=False)
class Problem:
    panel: Panel
    settings: Settings
    rows: Rows
    warnings: tuple[str, ...]


def prepare(data: Any, options: Mapping[str, Any]) -> Problem:
    """`options` holds a public function's arguments by name; those that are not shared are passed over."""

    def chosen(names: tuple[str, ...]) -> dict[str, Any]:
        return {name: options[name] for name in names if name in options}

    panel = make_panel(data, **chosen(PANEL_OPTIONS))
    reach, notes = resolve(options.get("dependence"), panel.values)
    settings = make_settings(panel, dependence=reach, **chosen(RUN_OPTIONS))
    return Problem(panel, settings, Rows(panel.values, settings), (*panel.warnings, *notes))
