"""Simulation studies of size, power and estimation, for any design and any method.

A *design* is a dict of `hetcp.simulate` arguments, and may have a "name". For a model of your
own, add a "generator": it is called with ``rng`` and the other entries, and returns the data.

A *method* is "single", "multiple", "segment", one of these with the prefix ``sn_`` (in R), "detect", or a
function called as ``method(data, rng=seed)``. It returns a p-value, True or False, a list of
change points, or an object with ``pvalue`` or ``change_points``. Pass one, a list, or a dict by name.
"""

from hetcp.study._measures import adjusted_rand_index
from hetcp.study._studies import estimation, grid, power, size

__all__ = ["adjusted_rand_index", "estimation", "grid", "power", "size"]
