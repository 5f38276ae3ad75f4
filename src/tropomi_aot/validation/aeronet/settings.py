"""The settings of the comparison with AERONET. Protocols are data, not code."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tropomi_aot.core.constants import WAVELENGTHS_NM
from tropomi_aot.core.settings import Settings
from tropomi_aot.validation.agreement import Tolerance

Quantity = Literal["aot", "ssa"]

INVERSION_WAVELENGTHS_NM = (440, 675, 870, 1020)
"""Where AERONET retrieves the single scattering albedo."""


class Protocol(Settings):
    """How pixels and AERONET measurements of one quantity are paired."""

    name: str = Field(min_length=1)
    """The protocol's name in the results. Its parts for each quantity may share one name."""
    quantity: Quantity = "aot"
    """Aerosol optical thickness (aot) or single scattering albedo (ssa)."""
    satellite_wavelength_nm: int
    """The band of the product: 354, 388, 416, 440 or 494."""
    aeronet_wavelength_nm: int = Field(ge=340, le=1640)
    """The wavelength at which AERONET's value is taken."""
    radius_km: float | None = Field(default=None, gt=0, le=1000)
    """Pixels count if their centre is at most this far from the station."""
    box_deg: float | None = Field(default=None, gt=0, le=10)
    """In place of a radius: the side of a latitude-longitude box centred on the station."""
    window_minutes: float = Field(gt=0, le=720)
    """Pixels count if they were seen at most this long before or after the measurement."""
    average_aeronet: bool = False
    """Make one match-up of the mean of the measurements around an overpass, not one of each."""
    weighting: Literal["inverse_distance", "equal"] = "inverse_distance"
    """The weight of a pixel in the mean."""
    distance_floor_km: float = Field(default=3.5, gt=0)
    """Nearer pixels weigh as if they were this far away, so that none takes all the weight."""
    min_pixels: int = Field(default=1, ge=1)
    """The fewest pixels that make a match-up."""

    @model_validator(mode="after")
    def _check_area(self) -> Self:
        if (self.radius_km is None) == (self.box_deg is None):
            raise ValueError("give either radius_km or box_deg")
        return self

    @model_validator(mode="after")
    def _check_wavelengths(self) -> Self:
        if self.satellite_wavelength_nm not in WAVELENGTHS_NM:
            raise ValueError(f"satellite_wavelength_nm must be one of {WAVELENGTHS_NM}")
        if self.quantity == "ssa" and self.aeronet_wavelength_nm not in INVERSION_WAVELENGTHS_NM:
            cause = f"for ssa, aeronet_wavelength_nm must be in {INVERSION_WAVELENGTHS_NM}"
            raise ValueError(cause)
        return self


PUBLISHED_PROTOCOLS = (
    # KNMI's validation report 1.0.0, sections 7.1.2.1 and 7.1.2.3. It names no wavelength for
    # the albedo; 440 nm is the only one that both sides have.
    Protocol(
        name="knmi",
        quantity="aot",
        satellite_wavelength_nm=494,
        aeronet_wavelength_nm=500,
        radius_km=200,
        window_minutes=15,
    ),
    Protocol(
        name="knmi",
        quantity="ssa",
        satellite_wavelength_nm=440,
        aeronet_wavelength_nm=440,
        radius_km=200,
        window_minutes=15,
    ),
    # Torres et al. (2020), Atmos. Meas. Tech. 13, 6789: sections 3.2.1 and 3.2.3.
    Protocol(
        name="nasa",
        quantity="aot",
        satellite_wavelength_nm=388,
        aeronet_wavelength_nm=380,
        radius_km=20,
        window_minutes=10,
        average_aeronet=True,
        weighting="equal",
    ),
    Protocol(
        name="nasa",
        quantity="ssa",
        satellite_wavelength_nm=440,
        aeronet_wavelength_nm=440,
        box_deg=0.5,
        window_minutes=180,
        average_aeronet=True,
        weighting="equal",
    ),
)

MATCHING_KEYS = {"protocols", "custom_protocols", "qa_threshold", "min_aeronet_level"}
"""The settings on which match-ups depend. The others concern only their statistics."""


class ValidationSettings(Settings):
    """The comparison with AERONET."""

    protocols: tuple[Literal["knmi", "nasa"], ...] = ("knmi", "nasa")
    """The published protocols to apply."""
    custom_protocols: tuple[Protocol, ...] = ()
    """Your own protocols, applied as well."""
    qa_threshold: float = Field(default=0.5, ge=0, lt=1)
    """Pixels count if their qa_value is above this."""
    min_aeronet_level: float = Field(default=1.5, ge=1, le=2)
    """The lowest AERONET level that counts: 1.0 (not cloud-screened), 1.5 or 2.0."""
    max_elevation_difference_m: float = Field(default=1000, gt=0)
    """A station further above or below its pixels stays out of pooled scores and of training."""
    min_matchups: int = Field(default=2, ge=1)
    """The fewest match-ups that give a bias, an RMSE and the shares."""
    min_overpasses_for_fit: int = Field(default=3, ge=2)
    """The fewest overpasses that give a correlation, a slope and an offset."""
    min_overpasses_for_interval: int = Field(default=10, ge=3)
    """The fewest overpasses that give 95 % bootstrap intervals."""
    bootstrap_resamples: int = Field(default=1000, ge=100, le=100_000)
    """How often the overpasses are drawn anew for those intervals."""
    aot_tolerance: Tolerance = Tolerance(absolute=0.1, relative=0.25)
    """Agreement in optical thickness; by default the requirement of KNMI's report."""
    ssa_tolerance: Tolerance = Tolerance(absolute=0.03)
    """Agreement in single scattering albedo; by default AERONET's own uncertainty."""
    station_groups: dict[str, tuple[str, ...]] = {}  # noqa: RUF012 - pydantic copies it
    """Your own groups for strata.csv, such as {urban: [Beijing, Kanpur]}."""

    @property
    def all_protocols(self) -> tuple[Protocol, ...]:
        """The chosen published protocols, followed by the user's own."""
        chosen = (protocol for protocol in PUBLISHED_PROTOCOLS if protocol.name in self.protocols)
        return (*chosen, *self.custom_protocols)

    def tolerance_of(self, protocol: Protocol) -> Tolerance:
        """Return what counts as agreement."""
        return self.ssa_tolerance if protocol.quantity == "ssa" else self.aot_tolerance

    @model_validator(mode="after")
    def _check_protocols(self) -> Self:
        keys = [(protocol.name, protocol.quantity) for protocol in self.all_protocols]
        if not keys:
            raise ValueError("name at least one protocol in protocols or custom_protocols")
        for name, quantity in keys:
            if keys.count((name, quantity)) > 1:
                raise ValueError(f"there are two protocols named '{name}' for {quantity}")
        return self
