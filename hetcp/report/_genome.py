"""Segments in the formats of genome browsers.

SEG, IGV's: a line of headings; then the sample, chromosome, first and last base, further fields, and last the
value. BED, UCSC's: no headings; the chromosome, the start from 0, the end beyond the last base, and a name.
BED's score is a whole number up to 1000, so the level goes into the name.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.loci import Loci
from hetcp._utils.text import one_line

FORMATS = (".seg", ".bed")
SEG_HEADINGS = "ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean"
LONGEST_NAME = 255


def genome_bytes(table: pd.DataFrame, samples: list[Any], loci: Loci, suffix: str) -> bytes:
    """From a table of segments, with each one's sample. Those with no place are left out."""
    first = (table["first_position"] * loci.bases).round() + loci.is_from_zero
    table = table.assign(sample=samples, first=first, last=(table["last_position"] * loci.bases).round())
    table = table[(table["chromosome"] != "") & np.isfinite(table["first"] + table["last"])]
    if suffix == ".seg":
        table = table.iloc[np.argsort(table["sample"].factorize()[0], kind="stable")]
        lines = [SEG_HEADINGS, *map(_seg_fields, table.itertuples())]
    else:
        lines = sorted(map(_bed_fields, table.itertuples()))
    return "".join("\t".join(map(str, fields)) + "\n" for fields in lines).encode()


def _field(name: Any) -> str:
    """A line that begins with # is a comment, and a spreadsheet would run a formula."""
    return re.sub(r"^(?=[#=+@\-]|$)", "_", one_line(name).strip().replace('"', "'"))


def _seg_fields(row: Any) -> tuple[Any, ...]:
    return (
        _field(row.sample),
        _field(row.chromosome),
        int(row.first),
        int(row.last),
        row.rows,
        f"{row.level:.6g}",
    )


def _bed_fields(row: Any) -> tuple[Any, ...]:
    """Fields may also be parted by spaces, and must be ASCII."""
    chromosome, sample = (re.sub(r"[^!-~]", "_", _field(each)) for each in (row.chromosome, row.sample))
    level, start = f":{row.level:.4g}", max(int(row.first) - 1, 0)
    return chromosome, start, max(int(row.last), start + 1), sample[: LONGEST_NAME - len(level)] + level
