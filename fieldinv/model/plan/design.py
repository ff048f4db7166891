"""The `[design]` table: the traffic to be carried, and the law by which a life is worked."""

from math import isclose
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fieldinv._base import units
from fieldinv.model.plan.fields import ANY_CASE, Fraction, Modulus, TomlTable, quantity, unit_of

TREATMENTS = ("overlay", "inlay", "granular_overlay")
QUANTITIES = {"remaining_life": "axles", "remaining_years": "years", **dict.fromkeys(TREATMENTS, "thickness")}
FEWEST_AXLES = 1000
"""A smaller number was almost surely meant as millions."""

Method = Literal["aashto-1993", "asphalt-institute", "irc-115", "irc-37", "austroads", "shell", "custom"]


def axles(written: object) -> float:
    """A count of standard axles, such as 5e6 or "5 million". Raises `ValueError`."""
    count = units.parse(written, "number")
    if count < FEWEST_AXLES:
        raise ValueError(
            f'expected {FEWEST_AXLES} standard axles or more, got {written!r}; write millions as "5 million"'
        )
    return count


def _share(written: object) -> object:
    """People write the 85th percentile as 85."""
    return written / 100 if isinstance(written, int | float) and 1 < written <= 100 else written


_Temperature = Annotated[float | None, quantity("temperature", -30, 70)]
_Factor = Annotated[float, quantity("number", 0.05, 20)]
_Repetitions = Annotated[float, quantity("number", 0.1, 1e4)]


class Rutting(TomlTable):
    """N = coefficient x strain^-strain_power, with the strain as a plain ratio."""

    coefficient: float = Field(gt=0)
    strain_power: float = Field(ge=1, le=15)


class Fatigue(Rutting):
    """The same, times the layer's modulus in `unit` to the power of minus `modulus_power`."""

    modulus_power: float = Field(0.0, ge=0, le=10)
    unit: Annotated[str, unit_of("pressure")] = "MPa"


class Season(TomlTable):
    name: str = ""
    share: Fraction | None = None
    """Of the year's traffic; by default all seasons have the same."""
    temperature: _Temperature = None
    """Of the asphalt."""
    granular_factor: _Factor = 1.0
    subgrade_factor: _Factor = 1.0
    """The modulus in this season over that on the day of the test."""


class DesignSettings(TomlTable):
    """The `[design]` table, as docs/design.md describes it."""

    method: Annotated[Method, ANY_CASE] = "aashto-1993"
    traffic: Annotated[float | None, BeforeValidator(axles)] = None
    """Standard axles in the lane: in all or, with `years`, in the first year."""
    daily_traffic: Annotated[float | None, quantity("number", 1, 1e6)] = None
    """Vehicles a day in the first year, in place of `traffic`."""
    trucks: Annotated[float | None, quantity("percent", 0.001, 1)] = None
    truck_factor: Annotated[float | None, quantity("number", 0.01, 30)] = None
    """Standard axles for each truck."""
    lane_share: Annotated[float, quantity("percent", 0.05, 1)] = 1.0
    """Of the trucks that were counted, in the lane that is designed."""
    growth: Annotated[float, quantity("number", -0.2, 0.3)] = 0.0
    years: Annotated[float | None, quantity("number", 1, 100)] = None
    percentile: Annotated[float, quantity("number", 0.5, 1), BeforeValidator(_share)] = 0.85
    """Of its stations' overlays, which a section is given."""
    mill: Annotated[float | None, quantity("thickness", 0.005, 1)] = None
    """The depth of asphalt that is taken off before an inlay."""
    minimum_lift: Annotated[float, quantity("thickness", 0, 0.3)] = 0.04
    """The thinnest asphalt that can be laid. Sections apply it; a station's overlay is as computed."""
    seasons: tuple[Season, ...] = Field((), alias="season", max_length=24)

    reliability: Annotated[float, quantity("number", 0.5, 0.9999), BeforeValidator(_share)] = 0.9
    standard_deviation: Annotated[float, quantity("number", 0, 1)] = 0.45
    serviceability_loss: Annotated[float, quantity("number", 0.2, 4)] = 1.7
    overlay_coefficient: Annotated[float, quantity("number", 0.1, 1)] = 0.44
    """The structural number of an inch of new asphalt."""
    milled_coefficient: Annotated[float, quantity("number", 0, 1)] = 0.35
    granular_coefficient: Annotated[float, quantity("number", 0.02, 0.5)] = 0.14
    """The same for the old asphalt that is milled, and for a granular overlay."""

    moduli: Annotated[Literal["static", "dynamic"] | None, ANY_CASE] = None
    """By default the real, dynamic ones, unless the method prescribes the conventional."""
    temperature: _Temperature = None
    """Of the asphalt under traffic."""
    tested_in: Annotated[Literal["monsoon", "winter", "summer"], ANY_CASE] = "monsoon"
    """For IRC:115, which takes the unbound layers to the monsoon."""
    past_damage: Annotated[float, quantity("number", 0, 0.99)] = 0.0
    overlay_modulus: Modulus | None = None
    granular_modulus: Modulus | None = None
    cracked_modulus: Modulus | None = None
    """Of a granular overlay, and of a cemented layer once it has cracked."""
    binder_volume: Annotated[float | None, quantity("percent", 0.03, 0.3)] = None
    air_voids: Annotated[float | None, quantity("percent", 0, 0.3)] = None
    reliability_factor: Annotated[float, quantity("number", 0.05, 20)] = 1.0
    """Austroads' RF, by which the fatigue life is multiplied."""
    wheel_load: Annotated[float | None, quantity("load", 100, 1e6)] = None
    """On both wheels of a pair together."""
    wheel_pressure: Annotated[float | None, quantity("pressure", 5e4, 1e7)] = None
    wheel_spacing: Annotated[float | None, quantity("thickness", 0, 3)] = None
    strain_at: Annotated[Literal["wheel", "greatest"] | None, ANY_CASE] = None
    fatigue: Fatigue | None = None
    rutting: Rutting | None = None
    cemented: Fatigue | None = None
    repetitions: dict[Literal["fatigue", "rutting", "cemented"], _Repetitions] | None = None
    """How many of a law's axle repetitions there are in each standard axle of `traffic`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        counts = [each is not None for each in (self.daily_traffic, self.trucks, self.truck_factor)]
        if any(counts) and (self.traffic or not all(counts)):
            raise ValueError("expected either traffic, or all of daily_traffic, trucks and truck_factor")
        if "lane_share" in self.model_fields_set and not self.daily_traffic:
            raise ValueError("lane_share is for daily_traffic; traffic is already that in the lane")
        if self.growth and self.years is None:
            raise ValueError("growth needs years; traffic is then the first year's")
        if self.years and self.yearly_traffic is None:
            raise ValueError("years needs the first year's traffic")
        if self.method == "custom" and not (self.fatigue or self.rutting):
            raise ValueError('method = "custom" needs the constants of fatigue, of rutting or of both')
        shares = [season.share for season in self.seasons if season.share is not None]
        if shares and (len(shares) < len(self.seasons) or not isclose(sum(shares), 1, abs_tol=0.02)):
            raise ValueError("season: expected a share in every season or in none, and a sum of 1")
        return self

    @property
    def uses_static_moduli(self) -> bool:
        by_default = "static" if self.method == "irc-115" else "dynamic"
        return self.method != "aashto-1993" and (self.moduli or by_default) == "static"

    @property
    def yearly_traffic(self) -> float | None:
        """Standard axles in the first year, if the plan tells."""
        if self.daily_traffic and self.trucks and self.truck_factor:
            return 365 * self.daily_traffic * self.trucks * self.truck_factor * self.lane_share
        return self.traffic if self.years else None

    @property
    def total_traffic(self) -> float | None:
        """Standard axles over the design period: the first year's times ((1 + g)^n - 1) / g."""
        if self.yearly_traffic is None or self.years is None:
            return self.traffic
        if not self.growth:
            return self.yearly_traffic * self.years
        return self.yearly_traffic * ((1 + self.growth) ** self.years - 1) / self.growth

    @property
    def year(self) -> list[tuple[float, Season]]:
        """Each season with its share of the traffic. Without any, the year is all one."""
        seasons = self.seasons or (Season(),)
        shares = [1.0 if season.share is None else season.share for season in seasons]
        return [(share / sum(shares), season) for share, season in zip(shares, seasons, strict=True)]
