"""The settings that describe the mast. The defaults are those of Kamiński and Bredow (2023)."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from backstay import InputError, Options

_MOST_PANELS = 1000
_STRAND_FILL = 37 / 49  # steel area over the circle round a 1 x 37 strand


def _check_tube(tube: tuple[float, float]) -> tuple[float, float]:
    if tube[1] > tube[0] / 2 or tube[0] < 5:
        raise ValueError(f"a tube is [outer diameter, wall] in mm, which {list(tube)} cannot be")
    return tube


Tube = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_check_tube)]


def tube_area(tube: Tube) -> float:
    """Return the area in m² of a circular hollow section given in mm."""
    diameter, wall = tube
    return math.pi * (diameter - wall) * wall * 1e-6


class Section(Options):
    """A run of equal segments of the shaft."""

    segments: int = Field(ge=1)
    """How many segments have these members."""
    leg: Tube
    """Outer diameter and wall of the legs, mm."""
    bracing: Tube
    """Outer diameter and wall of the diagonals and horizontals, mm."""


class GuyLevel(Options):
    """Three guys, one from each leg, anchored at the level of the feet."""

    height: PositiveFloat
    """Height of the attachment, m. It must be at the end of a panel."""
    shortening: float
    """Chord minus unstressed length, m."""
    angle: float = Field(default=45, ge=5, le=80)
    """Angle between the chord and the shaft, degrees."""
    diameter: float = Field(default=32, ge=1)
    """Outer diameter, mm."""
    area: float | None = Field(default=None, ge=0.1)
    """Steel area, mm². Default: that of a 1 x 37 strand."""

    @property
    def steel_area(self) -> float:
        """The area in m²."""
        return (self.area or _STRAND_FILL * math.pi / 4 * self.diameter**2) * 1e-6

    @model_validator(mode="after")
    def _check_shortening(self) -> Self:
        chord = self.height / math.cos(math.radians(self.angle))
        if abs(self.shortening) > 0.05 * chord:
            cause = (
                f"{self.shortening:g} m is over 5% of the guy's {chord:.1f} m; give it in metres"
            )
            raise InputError(cause, place="shortening")
        return self


class Guys(Options):
    """Some of the guys."""

    level: int | None = Field(default=None, ge=1)
    """Its place in `guys`, from 1. Default: every level."""
    leg: int | None = Field(default=None, ge=1, le=3)
    """1, 2 or 3, whose anchors lie at 0, 120 and 240 degrees. Default: all three."""

    def include(self, level: int, leg: int) -> bool:
        """Tell whether the guy with these numbers, counted from 0, is among them."""
        return self.level in (None, level + 1) and self.leg in (None, leg + 1)


class LostGuy(Guys):
    """One guy that breaks."""

    level: int = Field(ge=1)
    """Its place in `guys`, from 1."""
    leg: int = Field(ge=1, le=3)
    """1, 2 or 3, whose anchors lie at 0, 120 and 240 degrees."""
    time: float | None = Field(default=None, ge=0)
    """When it breaks, s. Default: before the analysis."""


class Structure(Options):
    """A triangular lattice shaft on pinned feet, held by levels of three guys."""

    shaft: Literal["lattice", "beam"] = "lattice"
    """Every member as a bar, or one equivalent beam with P-delta for each segment (faster)."""
    width: PositiveFloat = 1.3
    """Distance between the legs, m."""
    segment_height: PositiveFloat = 6.0
    """Height of one segment, m."""
    panels_per_segment: int = Field(default=3, ge=1)
    """Braced panels in one segment."""
    sections: tuple[Section, ...] = Field(
        default=(
            Section(segments=11, leg=(168.3, 20), bracing=(63.5, 8)),
            Section(segments=11, leg=(168.3, 16), bracing=(63.5, 6.3)),
            Section(segments=9, leg=(168.3, 12), bracing=(63.5, 5.6)),
            Section(segments=2, leg=(168.3, 8), bracing=(63.5, 3.2)),
        ),
        min_length=1,
    )
    """From the ground up: `segments`, and `leg` and `bracing` tubes as [diameter, wall] in mm."""
    guys: tuple[GuyLevel, ...] = Field(
        default=(
            GuyLevel(height=60, shortening=0.11),
            GuyLevel(height=120, shortening=0.22),
            GuyLevel(height=180, shortening=0.31),
        ),
        min_length=1,
        max_length=20,
    )
    """Levels of guys: `height` and `shortening` in m; optionally `angle`, `diameter`, `area`."""
    guy_bars: int = Field(default=8, ge=2, le=64)
    """Tension-only bars in each guy."""
    iced_guys: tuple[Guys, ...] | None = None
    """The guys that carry `ice_thickness`, each as `level`, `leg` or both. Default: all."""
    lost_guy: LostGuy | None = None
    """A guy that breaks: `level` and `leg`, from 1, and optionally the `time` in s."""

    @property
    def panel_height(self) -> float:
        return self.segment_height / self.panels_per_segment

    @property
    def panel_count(self) -> int:
        return sum(each.segments for each in self.sections) * self.panels_per_segment

    def panels(self) -> list[Section]:
        """Return the section of each panel, from the ground up."""
        per_segment = self.panels_per_segment
        return [each for each in self.sections for _ in range(each.segments * per_segment)]

    def is_iced(self, level: int, leg: int) -> bool:
        """Tell whether the guy with these numbers, counted from 0, carries ice."""
        return self.iced_guys is None or any(each.include(level, leg) for each in self.iced_guys)

    def level_of(self, guy: GuyLevel) -> int:
        """Return the number of panels below a guy's attachment."""
        return round(guy.height / self.panel_height)

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        count = self.panel_count
        if count > _MOST_PANELS:
            cause = f"the shaft has {count} panels, and the limit is {_MOST_PANELS}"
            raise InputError(cause, place="sections")
        for number, guy in enumerate(self.guys, start=1):
            nearest = min(max(self.level_of(guy), 1), count) * self.panel_height
            if abs(guy.height - nearest) > 0.005:
                raise InputError(
                    f"{guy.height:g} m is not the end of a panel of this "
                    f"{count * self.panel_height:g} m shaft. The nearest is {nearest:g} m.",
                    place=f"guys[{number}].height",
                )
        return self

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        chosen = {f"iced_guys[{n}]": each for n, each in enumerate(self.iced_guys or (), start=1)}
        for place, guys in {**chosen, "lost_guy": self.lost_guy}.items():
            if guys and guys.level and guys.level > len(self.guys):
                levels = (f"{n} at {guy.height:g} m" for n, guy in enumerate(self.guys, start=1))
                cause = f"there is no level {guys.level}. The mast has {', '.join(levels)}."
                raise InputError(cause, place=f"{place}.level")
        return self
