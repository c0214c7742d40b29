"""A swath's outline as a coarse lattice of its own pixels, to tell whether two files show the same ground.

The one-degree cells of ``footprint`` cannot tell two neighbouring subsets of one granule apart.
"""

import numpy as np
from numpy.typing import NDArray

from ocval.core.optics.earth import unit_vectors
from ocval.core.validation.footprint import Degrees

_SIDE = 9


def of_swath(lat: Degrees, lon: Degrees) -> list[list[list[float]]] | None:
    """Rows of ``[lat, lon]`` from edge to edge; None if too few lines have a position at both ends."""
    known = np.isfinite(lat) & np.isfinite(lon)
    if not known.any():
        return None
    columns = _spread(np.flatnonzero(known.any(axis=0)))
    whole = np.flatnonzero(known[:, columns].all(axis=1))
    if len(columns) < 2 or len(whole) < max(2, known.any(axis=1).sum() / 2):
        return None
    nodes = np.ix_(_spread(whole), columns)
    return list(np.stack([lat[nodes], lon[nodes]], axis=-1).astype(float).round(4).tolist())


def _spread(indices: NDArray[np.intp]) -> NDArray[np.intp]:
    return np.unique(indices[np.linspace(0, len(indices) - 1, _SIDE).round().astype(int)])


def share_inside(one: list[list[list[float]]], other: list[list[list[float]]]) -> float:
    """The share of the cells of ``one`` whose centres lie within ``other``."""
    centres, corners = _corners(one).mean(axis=1), _corners(other)
    # A point is inside a cell if it is on the same side of the great circles of all four edges.
    sides = np.einsum("pk,cek->pce", centres, np.cross(corners, np.roll(corners, -1, axis=1)))
    same_side = (sides >= -1e-15).all(axis=2) | (sides <= 1e-15).all(axis=2)
    inside = same_side & (np.abs(sides) > 1e-15).any(axis=2) & (centres @ corners[:, 0].T > 0)
    return float(inside.any(axis=1).mean())


def _corners(outline: list[list[list[float]]]) -> NDArray[np.float64]:
    """Unit vectors, as (cell, corner, 3)."""
    nodes = unit_vectors(*np.moveaxis(np.array(outline), -1, 0))
    return np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=2).reshape(
        -1, 4, 3
    )
