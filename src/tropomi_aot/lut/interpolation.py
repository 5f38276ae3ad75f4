"""Piecewise polynomial interpolation on a rectilinear grid.

Along one axis, the polynomial through the few nodes around x gives node i Lagrange's weight

    weight[i] = product over the other nodes j of (x - node[j]) / (node[i] - node[j])

The weight of a grid point is the product of those along its axes. `tests/lut/plain_table.py` does
the same in plain NumPy, one axis after the other.
"""

from typing import NamedTuple

import numpy as np

from tropomi_aot.core.arrays import Floats, Integers, compiled

CUBIC, QUADRATIC, LINEAR = 4, 3, 2
"""How many nodes a polynomial passes through."""
_MOST_AT_ONCE = 256


def linear_weights(position: Floats, count: int) -> Floats:
    """Return, as (point, node), the weights of linear interpolation at fractional nodes."""
    return np.asarray(np.maximum(1 - np.abs(position[:, None] - np.arange(count)), 0), np.float32)


class Stencils(NamedTuple):
    """For each point and axis, the first of the neighbouring nodes, and their weights."""

    first: Integers
    """(point, axis)"""
    weights: Floats
    """(point, axis, neighbour)"""
    widths: Integers
    """The number of neighbours along each axis."""
    order: Integers
    """The indices of the points, sorted so that those in one cell follow each other."""


def make_stencils(nodes: tuple[Floats, ...], widths: Integers, points: Floats) -> Stencils:
    """Return the Lagrange weights of points, given as (point, axis), among ascending nodes."""
    first, weights, cell = _weigh_neighbours(nodes, widths, points)
    return Stencils(first, weights, widths, np.argsort(cell, kind="stable"))


@compiled
def _weigh_neighbours(
    nodes: tuple[Floats, ...], widths: Integers, points: Floats
) -> tuple[Integers, Floats, Integers]:
    first = np.empty(points.shape, np.int64)
    weights, cell = np.zeros((*points.shape, CUBIC), np.float32), np.zeros(len(points), np.int64)
    for axis in range(len(nodes)):
        along, width = nodes[axis], widths[axis]
        for point in range(len(points)):
            x, below = points[point, axis], 0
            for node in along:
                below += node < x
            first[point, axis] = start = min(max(below - width // 2, 0), len(along) - width)
            cell[point] = cell[point] * len(along) + start
            for i in range(width):
                numerator = denominator = 1.0
                for j in range(width):
                    if j != i:
                        numerator *= x - along[start + j]
                        denominator *= along[start + i] - along[start + j]
                weights[point, axis, i] = numerator / denominator
    return first, weights, cell


def interpolate(values: Floats, shape: Integers, axes: Integers, stencils: Stencils) -> Floats:
    """Interpolate vectors on a grid to the stencils' points, as (point, component).

    `values` is flat, and `shape` is that of the grid followed by the length of the vectors. `axes`
    says which of the stencils' axes the grid has. The points of one cell share their neighbours, so
    their sums are one product of matrices.
    """
    strides = np.cumprod(shape[:0:-1])[::-1]
    corners = (stencils.first[:, axes] @ strides)[stencils.order]
    # The neighbours along the last axis lie side by side, and are taken as one long row.
    offsets = np.zeros(1, np.int64)
    for width, stride in zip(stencils.widths[axes[:-1]], strides[:-1], strict=True):
        offsets = (np.arange(width)[:, None] * stride + offsets).ravel()
    return _sum_neighbours(values, int(shape[-1]), axes, stencils, corners, offsets)


@compiled
def _sum_neighbours(
    values: Floats,
    length: int,
    axes: Integers,
    stencils: Stencils,
    corners: Integers,
    offsets: Integers,
) -> Floats:
    """`corners` are where in `values` the sorted points' neighbours begin; `offsets`, the rows."""
    (first, weights, widths, order), last = stencils, axes[-1]
    rows = np.empty((len(offsets), widths[last] * length), np.float32)
    result, start = np.zeros((len(first), length), np.float32), 0
    while start < len(order):
        # Take the next points that share a cell, and gather its rows.
        stop = start + 1
        while stop < min(len(order), start + _MOST_AT_ONCE) and corners[stop] == corners[start]:
            stop += 1
        for row, offset in enumerate(offsets):
            source = values[corners[start] + offset :]
            for k in range(rows.shape[1]):
                rows[row, k] = source[k]
        # Sum over the leading axes for all of them at once, and then over the last axis.
        sums = _row_weights(weights, order[start:stop], axes[:-1], widths).T @ rows
        for member, point in enumerate(order[start:stop]):
            for node in range(widths[last]):
                weight, column = weights[point, last, node], np.uint64(node * length)
                for k in range(np.uint64(length)):  # a signed index would not vectorise
                    result[point, k] += weight * sums[member, column + k]
        start = stop
    return result


@compiled
def _row_weights(weights: Floats, points: Integers, axes: Integers, widths: Integers) -> Floats:
    """Return the weights of those neighbours, as (neighbour, point)."""
    neighbours = 1
    for axis in axes:
        neighbours *= widths[axis]
    product, count = np.ones((neighbours, len(points)), np.float32), 1
    factor = np.empty(len(points), np.float32)
    for axis in axes:
        for node in range(widths[axis] - 1, -1, -1):
            for member, point in enumerate(points):
                factor[member] = weights[point, axis, node]
            for row in range(count):
                target = np.uint64(node * count + row)
                for member in range(len(points)):
                    product[target, member] = product[row, member] * factor[member]
        count *= widths[axis]
    return product
