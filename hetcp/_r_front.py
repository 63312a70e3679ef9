"""The one function that the R package calls, also as earlier releases installed it.

Arrays come in as raw bytes and results go out as plain lists, because older versions of reticulate
cannot convert NumPy 2 arrays or pandas 3 frames.
"""

import dataclasses
import functools
import warnings
import zoneinfo
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import hetcp
from hetcp._data.frames import vouch_for, without_labels
from hetcp._data.panel import FREQUENCIES
from hetcp._engine.decision import Change
from hetcp._problem import prepare
from hetcp._utils.checks import warn_all
from hetcp._utils.memory import is_out_of_memory, memory_advice
from hetcp._utils.results import plain
from hetcp._utils.text import label_text
from hetcp._utils.wording import R, speaking
from hetcp.analysis._changes import segmentation_of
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
                name: _array(value) if isinstance(value, dict) and name not in MAPPINGS else value
                for name, value in dict(options).items()
            }
            arguments |= {name: _table(own) for name, own in dict((data or {}).get("causes") or {}).items()}
            value = _make(action, arguments) if data is None else _run(action, _frame(data), arguments, extra)
            answer: dict[str, Any] = {"value": value}
        except (ValueError, OSError, ImportError, MemoryError) as error:
            answer = {"error": memory_advice() if is_out_of_memory(error) else str(error)}
    texts = dict.fromkeys(str(w.message) for w in caught if w.category is hetcp.HetcpWarning)
    return answer | {"warnings": list(texts)}


def _array(packed: dict[str, Any]) -> np.ndarray:
    shape = [int(size) for size in packed["shape"]]
    return np.frombuffer(packed["bytes"], dtype=float).reshape(shape, order="F")


def _packed(values: np.ndarray) -> dict[str, Any]:
    # reticulate turns a bytearray, but not bytes, into a raw vector.
    return {"bytes": bytearray(values.astype(float).tobytes(order="F")), "shape": list(values.shape)}


def _frame(data: dict[str, Any]) -> pd.DataFrame:
    index = _times(**data["times"]) if data.get("times") else data.get("labels")
    frame = pd.DataFrame(_array(data), index=index, columns=data.get("columns"))
    frame.index.name = data.get("label_name")
    if data.get("are_measurements"):
        vouch_for(frame)
    frame.attrs[FREQUENCIES] = [float(each) for each in data.get("frequencies") or ()]
    return frame


def _table(columns: list[dict[str, Any]]) -> pd.DataFrame:
    """A factor comes as its codes from 0, with its levels."""
    parts = []
    for column in columns:
        values = _array(column["values"])
        if levels := column.get("levels"):
            values = pd.Categorical.from_codes(np.where(np.isnan(values), -1, values).astype(int), levels)
        parts.append(pd.Series(values, name=column["name"]))
    return pd.concat(parts, axis=1)


def _times(microseconds: dict[str, Any], zone: str | None) -> pd.DatetimeIndex:
    times = pd.to_datetime(_array(microseconds), unit="us", utc=bool(zone))
    return times.tz_convert(zone) if zone and zone in _zones() else times


_zones = functools.cache(zoneinfo.available_timezones)


def _make(action: str, options: dict[str, Any]) -> Any:
    if action == "simulate":
        return _packed(hetcp.simulate(**options))
    if action == "higher_criticism":
        return hetcp.higher_criticism(
            pd.Series(options.pop("pvalues"), options.pop("names")), **options
        ).to_dict()
    if action == "load_acgh":
        frame = hetcp.datasets.load_acgh(**options)
    else:
        frame = hetcp.read_table(**options, verbose=False)
    has_groups, index = options.get("by") is not None, frame.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        kind = "date" if index.tz is None and index.is_normalized else "time"
        labels: Any = (index.tz_localize("UTC") if index.tz is None else index) - pd.Timestamp(0, tz="UTC")
        labels = labels.total_seconds()
    else:
        kind, labels = "number" if index.dtype.kind in "iuf" else "text", index
    return {
        "values": _packed(frame.iloc[:, int(has_groups) :].to_numpy()),
        "columns": list(map(label_text, frame.columns)),
        "groups": plain(frame.iloc[:, 0]) if has_groups else None,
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
    if action == "labels":
        kept, notes, doubts = without_labels(frame, np.zeros(len(frame)) if extra else None)
        warn_all(doubts)
        return {"kept": list(kept.columns), "index": kept.index.name, "notes": notes}
    if action == "effect":
        return _effect(hetcp.effect(frame, **options), **extra)
    if action in ("analyze", "detect"):
        return _whole_job(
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
    return _columns(fit.confint(level) if action == "confint" else fit.contributions())


def _told(result: Any, report: str | None, notes: Sequence[str]) -> Any:
    """The result in words, with R's own `notes` first."""
    result = dataclasses.replace(result, notes=(*notes, *result.notes))
    if report is not None:
        result.to_html(report)
    texts = {"text": result.summary(), "brief": dataclasses.replace(result, warnings=()).summary()}
    return plain({name: getattr(result, name) for name in ("verdict", "warnings", "notes")} | texts)


def _effect(result: Any, report: str | None, notes: Sequence[str] = ()) -> Any:
    paths = result.counterfactual(band=True)
    return (
        _told(result, report, notes)
        | plain({name: getattr(result, name) for name in ("pvalue", "at", "until")})
        | {"effects": _columns(result.to_frame()), "coefficients": _columns(result.coefficients)}
        | {"counterfactual": {name: _packed(paths[name].to_numpy()) for name in ("expected", "low", "high")}}
    )


def _whole_job(result: Any, report: str | None, notes: Sequence[str] = ()) -> Any:
    parts = result.groups.items() if hasattr(result, "groups") else [("", result)]
    return _told(result, report, notes) | {
        "changes": _columns(result.to_frame()),
        "parts": [{"group": plain(name)} | _part(part) for name, part in parts],
    }


def _part(result: Any) -> dict[str, Any]:
    found = segmentation_of(result)
    part = Segmentation.to_dict(found) | {"n_resamples": result.settings["n_resamples"]}
    if not isinstance(result, hetcp.Detection):
        tests = "single", "multiple", "variance"
        return part | plain({name: getattr(getattr(result, name), "pvalue", None) for name in tests})
    names, track = (
        ("major_changes", "noise_level", "autocorrelation", "drifting", "periods"),
        fit_of(result).track(None),
    )
    arrays = {"level": track.fitted, "season": track.season, "covariates": track.causes, "drift": track.drift}
    return (
        part
        | plain({name: getattr(result, name) for name in names})
        | {"outliers": _columns(result.outliers), "events": _columns(result.events)}
        | {"coefficients": _columns(result.coefficients)}
        | {"components": {name: _packed(values) for name, values in arrays.items() if values is not None}}
    )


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


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {name: plain(column) for name, column in table.items()}
