"""Impact echo: which of a trace's resonances is the slab's thickness, if any is.

Four things ring after a tap. From the slowest: the whole slab sways; the concrete over a delamination bends;
a compression wave echoes between the slab's faces, at f = b Vp / 2h; and the sensor rings on its mounting.
Each frequency is spoken of here by the thickness h that would echo at it.
"""

from dataclasses import dataclass
from typing import NamedTuple

from fieldinv._base import units
from fieldinv._base.errors import Withheld
from fieldinv.inference.priors import Prior
from fieldinv.methods.spa.echo_spectrum import Peak
from fieldinv.model.plan import Plan

_SWAY = 0.95
"""m, or 2 kHz in concrete. A whole slab bends and rocks more slowly, and no pavement is so thick."""
_THICKEST = 0.31
"""m. Few road slabs are thicker, and the middle of a crack can ring with one lone tone as such a slab would.
So a thicker reading needs the plan to say that the slab is thick.
"""
_THICKEST_BUILT = 0.5
"""m, on the heaviest airfields."""
_LIKE_A_CRACK = 0.25
"""m. The cover of a delamination bends no faster than a slab as thick as it is wide echoes: shear limits it
to f = 2.4 Vs / (pi width). So any thicker reading may be a delamination a hand or more across.
"""
_USUAL_THINNEST = 0.15
"""m. Few road slabs are thinner."""
_THINNEST = 0.09
"""m, or 21 kHz. Slabs under traffic are 100 mm or more, and above this a sensor rings on its mounting."""
_AS_BUILT = 1.2
"""A slab is seldom built thicker or thinner than its drawing by more than this ratio."""
_RANGE_MARGIN = 1.03
"""How far outside a stated range the error in b alone can put a reading."""
_OVERTONE = 1.7
"""A slab's next resonance lies at about 1.9 times its echo, and others above that."""
_DOMINANT = 1.4
"""A peak with twice another's power is the main motion, whichever way the blow fell."""
NEARLY_AS_HIGH = 0.85
"""Reflections from the edges ripple a spectrum by about 15 %, so anything so high may be the true top."""
_RIVAL = 0.6
"""A distinct peak of this share of the highest might have been the highest under another hammer."""
_ALONE = 0.25
"""A peak is alone when no other reaches this share of it. Bending over a crack comes in several modes."""


class ExpectedThicknesses(NamedTuple):
    """What the plan, or else pavements at large, lead one to expect, m."""

    least: float
    most: float
    """A peak between these two is taken for the echo if it is the highest."""
    most_if_alone: float
    """A peak up to this is the echo of a thick slab if nothing else rings, and otherwise bending."""
    is_banded: bool = False
    """Whether the user has said where the echo lies."""

    @property
    def searched(self) -> tuple[float, float]:
        thinnest = self.least if self.is_banded else min(_THINNEST, self.least / _AS_BUILT)
        return thinnest, max(_SWAY, 2 * self.most_if_alone)


def expected_thicknesses(plan: Plan, echo_speed: float) -> ExpectedThicknesses:
    """`echo_speed` is b Vp / 2, m/s: a thickness times the frequency of its echo."""
    if band := plan.seismic.echo_band:
        most = echo_speed / band[0] if band[0] else _SWAY
        return ExpectedThicknesses(echo_speed / band[1], most, most, is_banded=True)
    stated = plan.layers[0].thickness if plan.layers else None
    if isinstance(stated, Prior) and stated.shape != "gaussian":
        least, most = stated.low / _RANGE_MARGIN, stated.high * _RANGE_MARGIN
        # A wide range does not say that the slab is thick, so it cannot rule a delamination out.
        return ExpectedThicknesses(least, min(most, max(_LIKE_A_CRACK, least * _AS_BUILT**2)), most)
    if isinstance(stated, Prior | float):
        drawn = stated.mean if isinstance(stated, Prior) else stated
        return ExpectedThicknesses(drawn / _AS_BUILT, drawn * _AS_BUILT, drawn * _AS_BUILT)
    return ExpectedThicknesses(_USUAL_THINNEST, _LIKE_A_CRACK, _THICKEST)


class Delamination(Withheld):
    """Bending dominates the trace, so it gives no thickness."""

    def __init__(self, finding: str, bending: Peak) -> None:
        super().__init__(
            f"suspected delamination, ringing at {bending.frequency / 1000:.1f} kHz; "
            "check this point by chain drag or a core"
        )
        self.finding, self.bending = finding, bending


@dataclass(frozen=True)
class EchoChoice:
    peaks: list[Peak]
    """Highest first, and at least one."""
    expected: ExpectedThicknesses
    echo_speed: float
    system: units.System

    def echo(self) -> Peak:
        """The thickness echo. Raises `Withheld`, or its kind `Delamination`, when none can be trusted."""
        least, most = self.expected.least, self.expected.most
        slow = [peak for peak in self.peaks if self._thickness(peak) > most]
        usual = [peak for peak in self.peaks if least <= self._thickness(peak) <= most]
        fast = [peak for peak in self.peaks if self._thickness(peak) < least]
        if slow and (not (usual or fast) or self._outweighs(slow, usual or fast)):
            return self._thick(slow[0], usual or fast)
        if fast and self._is_alone(fast[0]) and not any(peak.is_distinct for peak in usual):
            return fast[0]
        echo, *others = *usual, *fast
        for other in others:
            if _rivals(other, echo):
                raise self._either(echo, other)
        # One of a delamination's faster modes may just reach the expected range, with a slower one beside it.
        for other in slow:
            if echo.frequency <= _AS_BUILT * other.frequency and other.height >= NEARLY_AS_HIGH * echo.height:
                raise self._either(echo, other)
        return echo

    def _outweighs(self, slow: list[Peak], usual: list[Peak]) -> bool:
        """Whether slow ringing is the stronger, in the first cycles or over the whole trace.

        The user's own band yields only to a clear case.
        """
        if self.expected.is_banded:
            return slow[0].height >= _DOMINANT * usual[0].height
        lasting, usual_lasting = (max(peak.lasting_height for peak in each) for each in (slow, usual))
        return slow[0].height >= usual[0].height or lasting >= usual_lasting

    def _thick(self, slow: Peak, usual: list[Peak]) -> Peak:
        """A slow ringing is bending, unless it is the only one and a slab could be so thick."""
        is_possible = self._thickness(slow) <= self.expected.most_if_alone
        if is_possible and self._is_alone(slow):
            return slow
        if usual and slow.height < _DOMINANT * usual[0].height:
            if is_possible:
                raise self._either(usual[0], slow)
            raise Withheld(
                f"the slab bends at {slow.frequency / 1000:.1f} kHz about as strongly as it echoes at "
                f"{self._named(usual[0])}, as it does near an edge or a crack; tap again a little to one side"
            )
        finding = (
            f"Suspected delamination: the slab rings at {self._named(slow)}, as concrete does when it bends "
            "over a crack. Check this point by chain drag or a core."
        )
        if self._thickness(slow) <= _THICKEST_BUILT:
            finding += " If the slab really is that thick, give its layer that thickness in the plan."
        raise Delamination(finding, slow)

    def _either(self, first: Peak, second: Peak) -> Withheld:
        return Withheld(
            f"two peaks could be the echo, {self._named(first)} and {self._named(second)}; "
            "tap again a little to one side, or set echo_band under [seismic]"
        )

    def _is_alone(self, peak: Peak) -> bool:
        """Whether nothing else rings, apart from its overtones and the sensor."""
        return peak.is_distinct and not any(
            other.height >= _ALONE * peak.height and other.frequency < _OVERTONE * peak.frequency
            for other in self.peaks
            if other is not peak
        )

    def _thickness(self, peak: Peak) -> float:
        return self.echo_speed / peak.frequency

    def _named(self, peak: Peak) -> str:
        thickness = units.text(self._thickness(peak), "thickness", self.system)
        return f"{peak.frequency / 1000:.1f} kHz (like a slab of {thickness})"


def _rivals(other: Peak, echo: Peak) -> bool:
    """Whether another peak could as well be the echo. A possible overtone must be much the higher."""
    if other.frequency >= _OVERTONE * echo.frequency:
        return other.height >= _DOMINANT * echo.height
    is_apart = abs(other.frequency / echo.frequency - 1) > _AS_BUILT - 1
    is_rival = is_apart and other.is_distinct and other.height >= _RIVAL * echo.height
    return other.height > echo.height or is_rival
