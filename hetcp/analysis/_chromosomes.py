"""Groups that are chromosomes, which together make one genome for each sample."""

from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.labels import CHROMOSOME, plain_name
from hetcp._data.naming import amount
from hetcp._utils.text import label_text, one_line, some
from hetcp.analysis._changes import segmentation_of
from hetcp.segmentation._result import fit_of

FEWEST = 3  # chromosomes, of which most tell the usual level
APART = 1.0  # times the 90% point of the steps between rows, or about 2.3 SD: plain to the eye


def chromosome_key(groups: dict[Any, Any], settings: dict[str, Any]) -> int | None:
    """The place of the chromosome in the groups' names, if it is part of them."""
    by, name = settings.get("by"), next(iter(groups))
    parts = name if isinstance(name, tuple) else (name,)
    keys = by if isinstance(by, list | tuple) and len(by) <= len(parts) else [getattr(by, "name", by)]
    named = (
        k for k, key in enumerate(keys) if isinstance(key, str) and CHROMOSOME.fullmatch(plain_name(key))
    )
    return next(named, None)


def split_name(name: Any, place: int | None) -> tuple[Any, str]:
    """A group's name without its chromosome, or None if that is all; and the chromosome."""
    if place is None:
        return name, ""
    parts = list(name) if isinstance(name, tuple) else [name]
    chromosome = label_text(parts.pop(place))
    return tuple(parts) if len(parts) > 1 else next(iter(parts), None), chromosome


def genomes(groups: dict[Any, Any], place: int | None) -> dict[Any, dict[str, Any]]:
    """By sample and chromosome. Without a `place`, each group is a sample."""
    found: dict[Any, dict[str, Any]] = {}
    for name, part in groups.items():
        sample, chromosome = split_name(name, place)
        found.setdefault(sample, {})[chromosome] = part
    return found


def whole_chromosomes(groups: dict[Any, Any], settings: dict[str, Any]) -> str:
    """A sentence on those that lie apart from end to end. No change inside a group shows that."""
    place, found = chromosome_key(groups, settings), list[tuple[float, str]]()
    for sample, parts in genomes(groups, place).items() if place is not None else ():
        if len(parts) < FEWEST:
            continue
        results = list(map(segmentation_of, parts.values()))
        usual = pd.DataFrame([fit_of(each).panel.center for each in results]).median().to_numpy()
        noise = np.median([fit_of(each).panel.unit for each in results], axis=0)
        for chromosome, result in zip(parts, results, strict=True):
            shifts = result.means.to_numpy() - usual
            least = np.maximum(shifts.min(axis=0), 0) + np.minimum(shifts.max(axis=0), 0)
            for j in np.flatnonzero(np.abs(least) > APART * noise):
                names = [sample] * (sample is not None) + [result.means.columns[j]] * (len(usual) > 1)
                owner = f" of {one_line(tuple(names))}" * bool(names)
                size = amount(least[j], least[j], "+")
                found.append((-abs(least[j]) / noise[j], f"{one_line(chromosome)}{owner} ({size})"))
    texts = some((text for _, text in sorted(found)), 4) if found else ""
    return (
        f" As a whole, chromosome{'s' * (len(found) > 1)} {texts} lie{'s' * (len(found) == 1)} apart."
        * bool(found)
    )
