"""The one function that the R package calls, also as earlier releases installed it.

Arrays come in as raw bytes and results go out as plain lists, because older versions of reticulate
cannot convert NumPy 2 arrays or pandas 3 frames.
"""

import contextlib
import warnings
from typing import Any

import numpy as np
import pandas as pd

import hetcp
from hetcp._data.loci import is_locus
from hetcp._data.order import AS_GIVEN, time_order
from hetcp._engine.decision import Change
from hetcp._problem import prepare
from hetcp._r_front.arrays import array_from, columns_of, frame_from, packed, table_from
from hetcp._r_front.results import of_effect, of_whole_job
from hetcp._utils.checks import warn_all
from hetcp._utils.memory import is_out_of_memory, memory_advice
from hetcp._utils.results import plain
from hetcp._utils.text import label_text
from hetcp._utils.wording import R, on_rows, speaking
from hetcp.analysis._intake import Intake
from hetcp.analysis._segments import segment_table
from hetcp.segmentation._fit import fit_to
from hetcp.segmentation._result import Segmentation, fit_of, segmentation_from
from hetcp.segmentation._wbs import Round

PLAIN_RESULTS = ("single_change_test", "multiple_change_test", "variance_test", "segment")
MAPPINGS = ("min_shift", "holidays")  # options whose dicts are no packed arrays


def call(
    action: str, data: dict[str, Any] | None, options: dict[str, Any], extra: Any = None
) -> dict[str, Any]:
    """``{"value": ...}`` or ``{"error": message}``, and the warnings for R to raise."""
    with warnings.catch_warnings(record=True) as caught, speaking(R):
        warnings.simplefilter("always", hetcp.HetcpWarning)
        try:
            arguments = {
                name: array_from(value) if isinstance(value, dict) and name not in MAPPINGS else value
                for name, value in dict(options).items()
            }
            arguments |= {
                name: table_from(own) for name, own in dict((data or {}).get("causes") or {}).items()
            }
            if data is None:
                value = _make(action, arguments)
            else:
                rows = array_from(data["rows"]).astype(int).tolist() if data.get("rows") else None
                with on_rows(rows) if rows else contextlib.nullcontext():
                    value = _run(action, frame_from(data), arguments, extra)
            answer: dict[str, Any] = {"value": value}
        except (ValueError, OSError, ImportError, MemoryError) as error:
            answer = {"error": memory_advice() if is_out_of_memory(error) else str(error)}
    texts = dict.fromkeys(str(w.message) for w in caught if w.category is hetcp.HetcpWarning)
    return answer | {"warnings": list(texts)}


def _make(action: str, options: dict[str, Any]) -> Any:
    if action == "simulate":
        return packed(hetcp.simulate(**options))
    if action == "higher_criticism":
        return hetcp.higher_criticism(
            pd.Series(options.pop("pvalues"), options.pop("names")), **options
        ).to_dict()
    if action == "load_acgh":
        frame = hetcp.datasets.load_acgh(**options)
    else:
        frame = hetcp.read_table(**options, verbose=False)
    keys, index = frame.select_dtypes(exclude="number"), frame.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        kind = "date" if index.tz is None and index.is_normalized else "time"
        labels: Any = (index.tz_localize("UTC") if index.tz is None else index) - pd.Timestamp(0, tz="UTC")
        labels = labels.total_seconds()
    else:
        kind, labels = "number" if index.dtype.kind in "iuf" else "text", index
    return {
        "values": packed(frame.iloc[:, keys.shape[1] :].to_numpy()),
        "columns": list(map(label_text, frame.columns)),
        "groups": plain(keys.iloc[:, 0]) if keys.shape[1] else None,
        "further_groups": [plain(column) for _, column in keys.iloc[:, 1:].items()],
        "index": None
        if index.equals(pd.RangeIndex(len(index)))
        else plain({"kind": kind, "name": index.name}),
        # As floats: reticulate loses whole numbers beyond 32 bits.
        "labels": plain(labels if kind == "text" else labels.astype(float)),
        "reading": frame.attrs.get("reading", []),
    }


def _run(action: str, frame: pd.DataFrame, options: dict[str, Any], extra: Any) -> Any:
    if action in PLAIN_RESULTS:
        return getattr(hetcp, action)(frame, **options).to_dict()
    if action.startswith("monitor"):
        from hetcp.monitoring._for_r import answer

        return answer(action, frame, options, extra)
    if action in ("labels", "time_order"):
        del frame.attrs[AS_GIVEN]
    if action == "time_order":
        order = time_order(frame, options.get("groups"), keeps_strays=options["keeps_strays"])
        return order and {"rows": packed(order.rows), "remark": order.remark}
    if action == "labels":
        return _labels(frame, options.get("by", np.zeros(len(frame)) if extra else None))
    if action == "effect":
        return of_effect(hetcp.effect(frame, **options), **extra)
    if action in ("analyze", "detect"):
        return of_whole_job(
            getattr(hetcp, action)(frame, **options),
            **extra if isinstance(extra, dict) else {"report": extra},
        )
    # An R object holds no Python state, so that it can be saved; its changes and seed give the rest.
    if not isinstance(extra, dict):
        fit, level = hetcp.segment(frame, **options), extra
    else:
        fit, level = (
            _refitted(frame, options, extra["method"], np.ravel(extra["change_points"])),
            extra["level"],
        )
    if action == "segment_table":
        return columns_of(segment_table(fit_of(fit)))
    return columns_of(fit.confint(level) if action == "confint" else fit.contributions())


def _labels(frame: pd.DataFrame, by: Any) -> dict[str, Any]:
    """Which columns are measurements, which one labels the rows, and which place them on a genome."""
    intake = Intake.of(frame, {}, by)
    warn_all(intake.warnings)
    found = {"kept": list(intake.data.columns), "index": intake.data.index.name, "notes": intake.notes}
    places = [name for name in frame if intake.loci and name not in intake.data and is_locus(name)]
    return found | {"places": places, "holds_series": intake.holds_series}


def _refitted(frame: pd.DataFrame, options: dict[str, Any], method: str, points: np.ndarray) -> Segmentation:
    """With the stored changes, whichever this release would find."""
    if method == "detect":
        fit: Any = fit_of(hetcp.detect(frame, **options))
    elif options.get("alternative", "dense") != "dense":  # only the search tells which changes are sparse
        fit = fit_of(hetcp.segment(frame, **options))
    else:
        fit = fit_to(prepare(frame, options), Round((), np.nan))
    known = {change.split: change for change in fit.found.changes}
    splits = fit.panel.rows.searchsorted(points).tolist()
    return segmentation_from(fit.with_changes([known.get(k, Change(k, np.nan, np.nan)) for k in splits]))
