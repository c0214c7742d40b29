"""The limits within which casts and samples belong to one visit."""

from dataclasses import dataclass

from ocval.common.settings import number, setting


@dataclass(frozen=True)
class VisitLimits:
    """A ship that drifts at one knot moves about 2 km in an hour, and a full station can take 6 hours."""

    max_minutes: float = setting(
        60.0, number(0, 1440, "MINUTES"), "Largest time between records that share no station name [minutes]."
    )
    max_km: float = setting(
        2.0, number(0, 100, "KM"), "Largest distance between records that share no station name [km]."
    )
    named_max_hours: float = setting(
        6.0, number(0, 48, "HOURS"), "Largest time between records of one station name [hours]."
    )
    named_max_km: float = setting(
        10.0, number(0, 100, "KM"), "Largest distance between records of one station name [km]."
    )

    @property
    def near(self) -> tuple[float, float]:
        """Seconds and km, without a name in common."""
        return 60 * self.max_minutes, self.max_km

    @property
    def named(self) -> tuple[float, float]:
        """Seconds and km, with a name in common. A name never narrows the limits."""
        return max(3600 * self.named_max_hours, 60 * self.max_minutes), max(self.named_max_km, self.max_km)
