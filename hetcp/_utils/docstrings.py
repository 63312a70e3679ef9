"""The text that several public functions share."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

PARAMETERS = """
data : array, nested list, Series or frame
    Time runs down the rows; 1-D is one column. A frame may come from pandas, polars, pyarrow, Dask
    or xarray. A column of dates labels the rows.
alpha : float
    The chance of a false alarm.
n_resamples : int
    The number of replicates; at least ``1 / alpha - 1``.
multipliers : {"gaussian", "rademacher"} or (M, n) array
    The bootstrap's weights. An array is used exactly as given, and sets the number of replicates.
standardize : bool
    Divide each column by its noise level first. Use it for columns in different units.
nan_policy : {"raise", "omit"}
    With "omit", missing cells are left out, and positions still refer to the input.
dependence : None, "auto" or int
    "auto" fits any season and serial dependence, and filters them out. A number allows for noise
    that is correlated over that many rows.
alternative : {"dense", "sparse", "any"}
    Look for a shift in many columns, in a few, or either.
intervals : {"auto", "seeded"}, int or (N, 2) array
    A count of random intervals, deterministic seeded ones, or half-open row ranges. "auto" is 1000
    random intervals up to 5000 rows, and seeded ones above.
min_size : int
    The fewest rows in a segment.
recenter : bool
    Recompute the threshold from the residuals until nothing is added, so that a huge change cannot
    hide smaller ones.
trend : "auto" or None
    None declares the level constant between changes.
periods : "auto", None, or one or more lengths
    Of the seasons: in rows, such as ``52.18``, or in time, such as ``"7D"`` or ``"year"``. These are then
    the only ones. None declares that there is no season.
covariates : column names, or values with a row for each of the data's, optional
    Known causes: numbers, flags or categories. Each gets a coefficient in every column. A Series or a frame
    is matched to the data by its labels.
holidays : dates, mapping or str, optional
    Dates; a mapping from each holiday's name to its dates; or a country's code such as ``"US"`` or
    ``"DE-BY"``, which needs the package ``holidays``. One that recurs has an effect of its own, and one that
    is seen once is left out.
exposure : column names or values, optional
    What the data are counts out of: one column for all, or one for each. Levels and sizes are then rates.
weights : column names or values, optional
    The rows' known precision, in proportion to 1 / variance.
by : column name, list of names, or sequence, optional
    Take each group on its own, such that `alpha` bounds the chance of a false change in any. A
    Series is matched to a frame by its index.
rng : int or numpy.random.Generator, optional
    One seed gives one result, whatever the number of cores.
n_jobs : int, optional
    How many cores to use; all by default.
progress : bool, optional
    By default a long run shows a bar on a terminal or in a notebook.
designs : dict or list of dict
    Arguments of `hetcp.simulate`, and perhaps a "name". For a model of your own add a "generator",
    which is called with ``rng`` and the other entries, and returns the data.
methods : str, callable, list or dict
    "detect", "segment", "single" or "multiple"; the last three with the prefix ``sn_`` for the
    self-normalised form; or a function that is called as ``method(data, rng=seed)``.
runs : int
    Simulated data sets per design.
scheduler : str, optional
    The address of a Dask scheduler to run on.
checkpoint : path, optional
    A JSON file of finished cells. The same call resumes from it.
"""
REFERENCES = {
    "paper": 'Wu, Volgushev and Shao, "Change-point Inference for High-dimensional Heteroscedastic Data".',
    "sn": "Wang, Zhu, Volgushev and Shao, arXiv:1905.08446.",
    "acgh": "Stransky et al. (2006), as distributed in the R package ecp.",
    "ecp": "The manual of the R package ecp, under ``e.divisive``.",
    "effect": 'The page "Known causes and known dates" of the manual.',
    "detect": 'The page "How detect works" of the manual.',
}


def _entries(text: str) -> dict[str, str]:
    return {
        entry.partition(" ")[0].lstrip("*"): entry.rstrip()
        for entry in re.split(r"\n(?=\w)", text.strip())
        if entry
    }


def documented(*references: str) -> Callable[[F], F]:
    """Complete a docstring's Parameters with the shared ones, and add its References."""

    def complete(function: F) -> F:
        if not function.__doc__:  # python -OO
            return function
        start, *rest = re.split(r"\n\n(\w+)\n-{4,}\n", inspect.cleandoc(function.__doc__))
        sections = dict(zip(rest[::2], rest[1::2], strict=True))
        entries = _entries(PARAMETERS) | _entries(sections.get("Parameters", ""))
        sections["Parameters"] = "\n".join(entries[name] for name in inspect.signature(function).parameters)
        sections["References"] = "\n\n".join(REFERENCES[name] for name in references)
        order = [name for name in ("Parameters", "Returns", "References", "Examples") if sections.get(name)]
        function.__doc__ = "\n\n".join(
            [start, *(f"{name}\n{'-' * len(name)}\n{sections[name]}" for name in order)]
        )
        return function

    return complete
