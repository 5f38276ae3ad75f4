"""Lorenz-Mie optics of a size distribution of spheres."""

import numpy as np
from scatrs import mie
from scipy.special import roots_legendre

from tropomi_aot.core.arrays import Floats, Integers
from tropomi_aot.core.constants import WAVELENGTHS_NM
from tropomi_aot.physics.particles.models import AerosolModel, SizeDistribution
from tropomi_aot.physics.particles.optics import Optics, greek_series, wigner_d

_NEGLECTED_AREA = 2e-5  # the share of the cross-section left out at either end of the sizes
_GROUPS_OF_SIZES = 16
_FINE_STEP = 0.001  # in ln(r); resolves the resonances of spheres that do not absorb


def mie_optics(
    sizes: SizeDistribution,
    refractive_index: complex,
    wavelength_nm: float,
    step: float = _FINE_STEP,
) -> Optics:
    """Return the optics of the mean sphere of a size distribution.

    The imaginary part of the index is positive for absorption. `step` is that of the integral over
    ln(radius).
    """
    radius_um, area_um2 = _significant_sizes(sizes, step)
    size_parameter = 2e3 * np.pi * radius_um / wavelength_nm
    efficiencies = mie.efficiencies(size_parameter, refractive_index)
    extinction_um2 = float(area_um2 @ efficiencies.q_ext)
    scattering_um2 = area_um2 * efficiencies.q_sca
    albedo = float(scattering_um2.sum() / extinction_um2) if refractive_index.imag else 1.0
    greek = _mean_greek(*_merge_sizes(size_parameter, scattering_um2), refractive_index)
    return Optics(extinction_um2, albedo, greek)


def _significant_sizes(sizes: SizeDistribution, step: float) -> tuple[Floats, Floats]:
    """Return the radii in um that matter, and the geometric cross section in um2 of each step."""
    radius_um = np.exp(np.arange(np.log(1e-3), np.log(100), step))
    area_um2 = np.pi * radius_um**2 * sizes.number_density(radius_um) * step
    share_below = np.cumsum(area_um2) / area_um2.sum()
    significant = (share_below > _NEGLECTED_AREA) & (share_below < 1 - _NEGLECTED_AREA)
    return radius_um[significant], area_um2[significant]


def _merge_sizes(size_parameter: Floats, scattering: Floats) -> tuple[Floats, Floats]:
    """Merge neighbouring sizes where they scatter little, since large ones are slow to expand."""
    step = np.clip(0.05 / np.sqrt(scattering / scattering.sum()), 2, 50)
    group = np.cumsum(1 / step).astype(int)
    group -= group[0]
    merged = np.bincount(group, scattering).astype(float)
    return np.bincount(group, scattering * size_parameter) / merged, merged


def _mean_greek(size_parameter: Floats, weight: Floats, refractive_index: complex) -> Floats:
    """Expand the mean scattering matrix, which is much faster than expanding that of each size.

    The amplitudes and the matrix follow Mishchenko, Travis and Lacis (2002), chapters 4 and 5.
    """
    series = mie.coefficients(size_parameter, refractive_index)
    terms = series.a.shape[-1]
    orders = 2 * terms + 1
    cosines, cosine_weights = roots_legendre(orders)  # exact for every order
    multiplicity = 2 * np.arange(1, terms + 1) + 1
    share = weight / ((abs(series.a) ** 2 + abs(series.b) ** 2) @ multiplicity)

    functions = [wigner_d(1, sign, terms + 1, cosines)[1:] for sign in (1, -1)]

    def products(sizes: Integers) -> Floats:
        """Return the sums over some sizes of |S1 + S2|^2, |S1 - S2|^2 and their real product."""
        used = np.flatnonzero(series.a[sizes].any(axis=0))[-1] + 1  # small spheres have few terms
        a, b = series.a[sizes, :used], series.b[sizes, :used]
        weighted = np.sqrt(share[sizes, None]) * multiplicity[:used] * np.array([a + b, a - b])
        parts = np.concatenate([weighted.real, weighted.imag], axis=1)
        plus, minus = (parts[index] @ functions[index][:used] for index in (0, 1))
        pairs = (plus, plus), (minus, minus), (plus, minus)
        return np.array([np.einsum("sc,sc->c", *pair) for pair in pairs])

    groups = np.array_split(np.arange(len(share)), min(len(share), _GROUPS_OF_SIZES))
    straight, crossed, mixed = np.sum([products(sizes) for sizes in groups], axis=0)
    f11, f33, f12 = straight + crossed, straight - crossed, -2 * mixed
    greek = greek_series(cosine_weights * np.array([f11, f11, f33, f12]), cosines, orders)
    return np.asarray(greek / greek[0, 0])


def sphere_optics(model: AerosolModel) -> list[list[Optics]]:
    """Return a model's `optics[band][subtype]`, taking its particles as spheres."""
    return [
        [
            mie_optics(one.sizes, complex(one.real_index, one.imaginary_index[band]), wavelength_nm)
            for one in model.subtypes
        ]
        for band, wavelength_nm in enumerate(WAVELENGTHS_NM)
    ]
