"""Pixel corners: for a swath that has only centres, or that lists them in any order."""

import numpy as np

from tropomi_aot.core.arrays import Floats
from tropomi_aot.physics.geometry import position_km

_LONE_PIXEL_KM, _NEAR_POLE_DEG = 5.0, 88
_GAP_RATIO = 3.0  # a neighbour this much further away than the opposite one lies beyond a gap


def derive_corners(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes of four corners, anticlockwise along a new last axis.

    A pixel reaches half-way to each of its neighbours. The work is done on vectors from the centre
    of the Earth, so poles and the antimeridian are nothing special. All angles are in degrees.
    """
    centre = position_km(latitude.astype(float), longitude.astype(float))
    up = centre / _length(centre)
    along, across = (_steps(centre, axis) for axis in (0, 1))

    # Without any neighbour along an axis, the pixel is square.
    east_rad = np.radians(longitude)
    east = np.stack([-np.sin(east_rad), np.cos(east_rad), 0 * east_rad], axis=-1)
    square = np.where(np.isnan(along[0]), _LONE_PIXEL_KM * east, np.cross(along[0], up))
    across = np.where(np.isnan(across), square, across)
    along = np.where(np.isnan(along), np.cross(up, across[0]), along)

    (back, forward), (left, right) = along / 2, across / 2
    offsets = np.stack([-back - left, right - back, forward + right, forward - left], axis=-2)
    is_anticlockwise = np.sum(np.cross(right, forward) * up, axis=-1) > 0
    offsets = np.where(is_anticlockwise[..., None, None], offsets, offsets[..., ::-1, :])
    x, y, z = np.moveaxis(centre[..., None, :] + offsets, -1, 0)
    north_deg, east_deg = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return north_deg.astype(np.float32), east_deg.astype(np.float32)


def untangled(latitude_bounds: Floats, longitude_bounds: Floats) -> tuple[Floats, Floats]:
    """Put corners (..., 4) in degrees anticlockwise, where their order makes edges cross."""
    north, east = (
        [one[..., n] - one[..., 0] for n in (1, 2, 3)]
        for one in (latitude_bounds, longitude_bounds)
    )
    east = [one - 360 * np.rint(one / 360) for one in east]
    # In a proper order, the second corner and the fourth lie on either side of the diagonal.
    second, fourth = (east[n] * north[1] - north[n] * east[1] for n in (0, 2))
    crossed = np.sign(second) * np.sign(fourth) > 0
    crossed |= np.abs(latitude_bounds[..., 0]) > _NEAR_POLE_DEG  # where that plane cannot tell
    if not crossed.any():
        return latitude_bounds, longitude_bounds
    bounds = latitude_bounds.copy(), longitude_bounds.copy()
    corners = position_km(*(one[crossed].astype(float) for one in bounds))
    up = corners.mean(axis=1, keepdims=True)
    spokes = corners - up
    sine = np.sum(np.cross(spokes[:, :1], spokes) * up / _length(up), axis=-1)
    order = np.argsort(np.arctan2(sine, np.sum(spokes[:, :1] * spokes, axis=-1)) % (2 * np.pi))
    for one in bounds:
        one[crossed] = np.take_along_axis(one[crossed], order, axis=1)
    return bounds


def _steps(centre: Floats, axis: int) -> Floats:
    """Return the steps from the pixel before and to the one after; each backs up the other."""
    before = np.diff(centre, axis=axis, prepend=np.nan)
    after = np.diff(centre, axis=axis, append=np.nan)
    before, after = (np.where(_length(step) > 0, step, np.nan) for step in (before, after))
    steps, opposite = np.array([before, after]), np.array([after, before])
    is_gap = np.isnan(steps) | (_length(steps) > _GAP_RATIO * _length(opposite))
    return np.where(is_gap, opposite, steps)


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=-1, keepdims=True))
