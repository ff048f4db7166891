"""Relative calibration of stacked sensors, and a rig's calibration for older records."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.store import Calibration, Sensor
from fieldinv_drivers.errors import RigError
from fieldinv_drivers.rig import Rig, parse_rig
from fieldinv_drivers.rig_channel import RigChannel

_NEGLIGIBLE = 0.003
_TOLERABLE = 0.02
"""Below the first share a sensor is left alone, and beyond the second it needs repair. Common practice."""
_CHANNEL = re.compile(r"^(?=[ \t]*\[\[\s*channel\s*\]\])", re.MULTILINE | re.IGNORECASE)
_CALIBRATION = re.compile(r"^([ \t]*calibration\s*=\s*)(\"[^\"]*\"|[^\s#]+)", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class Ratio:
    """The mean peak of the sound sensors over this sensor's."""

    channel: RigChannel
    ratio: float
    error: float
    """Its standard error."""

    @property
    def suspect(self) -> bool:
        return abs(self.ratio - 1) > _TOLERABLE

    @property
    def adjusted(self) -> bool:
        return not self.suspect and abs(self.ratio - 1) > max(_NEGLIGIBLE, 2 * self.error)

    @property
    def calibration(self) -> float:
        return round(self.channel.calibration * self.ratio, 4) if self.adjusted else self.channel.calibration

    @property
    def advice(self) -> str:
        if self.suspect:
            return "over 2 % out: repeat, then have it repaired"
        if self.adjusted:
            return "adjust"
        if abs(self.ratio - 1) <= _NEGLIGIBLE:
            return "no change"
        return "the drops scatter too much: hold the stand upright and repeat"


def ratios(channels: Sequence[RigChannel], peaks: Floats) -> list[Ratio]:
    """Compare sensors that all felt the same motion. `peaks` has a row a drop and a column a sensor."""
    means = peaks.mean(axis=0)
    middle = np.sort(means)[len(means) // 2]
    # A damaged sensor must not drag the others after it.
    reference = peaks[:, np.abs(middle / means - 1) <= _TOLERABLE].mean(axis=1)
    errors = (reference[:, None] / peaks).std(axis=0, ddof=1) / np.sqrt(len(peaks))
    return [
        Ratio(channel, float(reference.mean() / mean), float(error))
        for channel, mean, error in zip(channels, means, errors, strict=True)
    ]


def with_calibrations(text: str, found: Sequence[Ratio]) -> str:
    """A rig file's text with the new calibrations, and all else, comments included, as it was."""
    channels = parse_rig(text, "the rig").channels
    head, *tables = _CHANNEL.split(text)
    if len(tables) != len(channels):
        raise RigError("The rig's channels are not [[channel]] tables, so copy the new calibrations by hand.")
    for each in found:
        if each.adjusted:
            row = channels.index(each.channel)
            tables[row], replaced = _CALIBRATION.subn(rf"\g<1>{each.calibration}", tables[row], count=1)
            if not replaced:
                tables[row] = tables[row].replace("\n", f"\ncalibration = {each.calibration}\n", 1)
    return head + "".join(tables)


def calibration_of(rig: Rig, source: str) -> Calibration:
    """What a rig now says of its sensors, for older records. `source` names it in their notes."""
    return Calibration(
        source,
        tuple(
            Sensor(each.serial, each.measures, 1 / each.volts_per_unit, each.natural_frequency, each.damping)
            for each in rig.channels
        ),
    )
