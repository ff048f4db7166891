"""The shipped rigs with the accessories that their comments describe."""

import re

from fieldinv_drivers.rig import shipped_text

ENABLED = ("enabled = false", "enabled = true")
RELEASE = "cDAQ1Mod7/port0/line0"


def full_trailer(name, *changes):
    """A rig's text with every table but [gps] uncommented, and then pairs of old and new text replaced."""
    text = re.sub(r"(?m)^# (?=\[(?!gps)|(?!port|baud|server|serial)\w+ = )", "", shipped_text(name))
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text
