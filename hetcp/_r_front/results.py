"""The results of the whole jobs, with all that R needs to answer without Python."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

import hetcp
from hetcp._r_front.arrays import columns_of, packed
from hetcp._utils.results import plain
from hetcp._utils.text import label_text
from hetcp.analysis._changes import segmentation_of
from hetcp.analysis._chromosomes import chromosome_key, split_name
from hetcp.analysis._timeline import moments, timeline_table
from hetcp.segmentation._result import Segmentation, fit_of


def _told(result: Any, report: str | None, notes: Sequence[str]) -> Any:
    """The result in words, with R's own `notes` first."""
    result = dataclasses.replace(result, notes=(*notes, *result.notes))
    if report is not None:
        result.to_html(report)
    texts = {"text": result.summary(), "brief": dataclasses.replace(result, warnings=()).summary()}
    return plain({name: getattr(result, name) for name in ("verdict", "warnings", "notes")} | texts)


def of_effect(result: Any, report: str | None, notes: Sequence[str] = ()) -> Any:
    paths = result.counterfactual(band=True)
    return (
        _told(result, report, notes)
        | plain({name: getattr(result, name) for name in ("pvalue", "at", "until")})
        | {"effects": columns_of(result.to_frame()), "coefficients": columns_of(result.coefficients)}
        | {"counterfactual": {name: packed(paths[name].to_numpy()) for name in ("expected", "low", "high")}}
    )


def of_whole_job(result: Any, report: str | None, notes: Sequence[str] = ()) -> Any:
    found = _told(result, report, notes) | {"changes": columns_of(result.to_frame())}
    if not hasattr(result, "groups"):
        return found | {"parts": [{"group": ""} | _part(result)]}
    groups, place = result.groups, chromosome_key(result.groups, result.settings)
    parts = [
        _names(name, place) | _part(part) | (_of_column(part) if result.settings.get("each") else {})
        for name, part in groups.items()
    ]
    return found | {"parts": parts, "timeline": _timeline(groups)}


def _names(name: Any, place: int | None) -> dict[str, Any]:
    sample, chromosome = split_name(name, place)
    names = {
        "group": label_text(name),
        "key": list(map(label_text, name if isinstance(name, tuple) else [name])),
    }
    on_genome = {"sample": "" if sample is None else label_text(sample), "chromosome": chromosome}
    return names if place is None else names | on_genome


def _of_column(part: hetcp.Detection) -> dict[str, Any]:
    """R cannot make these again from the data, which hold the shared noise."""
    tables = {
        "contributions": columns_of(part.contributions()),
        "segment_table": columns_of(part.segment_table()),
    }
    return {"values": packed(fit_of(part).panel.to_frame().to_numpy()), "tables": tables}


def _timeline(groups: dict[Any, Any]) -> dict[str, Any]:
    """R takes each label from its own data: from this `row` of this `part`."""
    found = moments(groups)
    places = {id(fit_of(segmentation_of(part))): k for k, part in enumerate(groups.values())}
    table = timeline_table(found, len(groups))
    table["groups"] = [tuple(map(label_text, names)) for names in table["groups"]]
    return columns_of(
        table.assign(part=[places[id(each.fit)] for each in found], row=[each.row for each in found])
    )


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
        | {"outliers": columns_of(result.outliers), "events": columns_of(result.events)}
        | {"coefficients": columns_of(result.coefficients)}
        | {"borders": None if track.chromosomes is None else _borders(track.chromosomes)}
        | {"components": {name: packed(values) for name, values in arrays.items() if values is not None}}
    )


def _borders(chromosomes: np.ndarray) -> dict[str, Any]:
    starts = np.flatnonzero(np.append(True, chromosomes[1:] != chromosomes[:-1]))
    return plain({"starts": starts, "names": chromosomes[starts]})
