"""A detection's segments as the content of a file, in the format that its name asks for."""

from pathlib import Path
from typing import Any

import numpy as np

from hetcp._data.loci import Loci
from hetcp._utils.wording import option
from hetcp.analysis._chromosomes import chromosome_key, split_name
from hetcp.report._csv import csv_bytes
from hetcp.report._genome import FORMATS, genome_bytes
from hetcp.segmentation._result import fit_of


def require_places(path: str, loci: Loci | None) -> None:
    if (suffix := Path(path).suffix.lower()) in FORMATS and (not loci or np.isnan(loci.starts).all()):
        raise ValueError(
            f"a {suffix} file needs each row's place: columns named like 'chromosome' and 'position'; "
            f"rename them, or give {option('segments')} a name that ends in .csv"
        )


def segment_bytes(result: Any, path: str) -> bytes:
    table, suffix = result.segment_table(), Path(path).suffix.lower()
    if suffix not in FORMATS:
        return csv_bytes(table)
    groups = getattr(result, "groups", {None: result})
    panel = fit_of(next(iter(groups.values()))).panel
    require_places(path, panel.loci)
    assert panel.loci
    samples = table["column"].tolist()
    if "group" in table:  # a long table has a group for each sample, and one column
        place = chromosome_key(groups, result.settings)
        names = (split_name(name, place)[0] for name in table["group"])
        pairs = zip(names, samples, strict=True)
        samples = [own if name is None else name if panel.p == 1 else (name, own) for name, own in pairs]
    return genome_bytes(table, samples, panel.loci, suffix)
