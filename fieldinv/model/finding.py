"""A doubt or a remark, and every kind of them with what it touches.

Readers, checks, fits and designs all make findings. A rule on a quantity that a finding touches cannot give
`go`; `analysis.verdict` applies that.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

Reach: TypeAlias = Literal[
    "nothing", "named", "everything", "fit", "load", "plate", "deflections", "sensor", "temperature", "place"
]
"""Which quantities a finding touches. `named` are those that its maker lists; `analysis.reach` has the rest.
"""


class Kind(NamedTuple):
    reach: Reach = "nothing"
    voids: bool = False
    """Whether what it touches means so little that it cannot give `no-go` either."""


KINDS: dict[str, Kind] = {
    # What was measured is in doubt. That forbids a go, but does not excuse a failure.
    "unit": Kind("everything"),
    "offsets": Kind("everything"),
    "swapped": Kind("everything"),
    "mixed-places": Kind("everything"),
    "row": Kind("everything"),
    "gain": Kind("everything"),
    "centre": Kind("fit"),
    "beneath": Kind("fit"),
    "implausible": Kind("fit"),
    "load": Kind("load"),
    "plate": Kind("plate"),
    "low-load": Kind("deflections"),
    "sensor": Kind("sensor"),
    "temperature": Kind("temperature"),
    "frozen": Kind("everything"),
    "place": Kind("place"),
    "station-unit": Kind("place"),
    # The answer itself is in doubt.
    "failed-check": Kind("everything", voids=True),
    "no-signal": Kind("everything", voids=True),
    "poor-fit": Kind("fit", voids=True),
    "unconverged": Kind("fit", voids=True),
    "narrow-band": Kind("fit", voids=True),
    "few-traces": Kind("fit", voids=True),
    "against-the-plan": Kind("fit", voids=True),
    "records-disagree": Kind("fit", voids=True),
    "too-shallow": Kind("named", voids=True),
    "too-thin": Kind("named", voids=True),
    "soft-blow": Kind("named", voids=True),
    "poor-static-fit": Kind("named", voids=True),
    "too-hot": Kind("temperature", voids=True),
    "too-stiff": Kind("named", voids=True),
    "withheld": Kind("named", voids=True),
    "range": Kind("named", voids=True),
    # The station's drops make no one answer.
    "drops-disagree": Kind("everything", voids=True),
    "verdicts-disagree": Kind("everything", voids=True),
    "out-of-date": Kind("everything", voids=True),
    # A lot lacks stations.
    "unjudged": Kind("named", voids=True),
    "too-few": Kind("named", voids=True),
    # Remarks. The intervals allow for these, or they only say how the answer was made.
    **dict.fromkeys(("reading", "check", "unresolved", "bound", "thickness", "assumed", "ground"), Kind()),
    **dict.fromkeys(("device", "calibration", "method", "design", "unused", "convention", "prior"), Kind()),
    **dict.fromkeys(("left-out", "cores"), Kind()),
}
"""The names are stored in survey files, so none is ever removed."""

_CAUSE_AND_REMEDY = re.compile(r'((?>"[^"]*"|.)*?); (.*)', re.DOTALL)
"""A semicolon within double quotes is the user's, from a heading or a cell, and divides nothing."""


@dataclass(frozen=True)
class Finding:
    """Something that a person should know of a record or a result."""

    kind: str
    """One of `KINDS`."""
    text: str
    remedy: str = ""
    quantities: tuple[str, ...] = ()
    """Those that it touches, by name. They are filled in when it becomes part of a result."""
    check: str = ""
    """The name of the check that reports it, if one does."""

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"no finding is of the kind {self.kind!r}")

    @classmethod
    def of(cls, kind: str, message: str, quantities: tuple[str, ...] = ()) -> "Finding":
        """From a message in the form that all of ours have: the cause, a semicolon and any remedy."""
        parts = _CAUSE_AND_REMEDY.match(message)
        text, remedy = parts.groups() if parts else (message, "")
        return cls(kind, text, remedy, quantities)

    @property
    def reach(self) -> Reach:
        return KINDS[self.kind].reach

    @property
    def voids(self) -> bool:
        return KINDS[self.kind].voids

    @property
    def is_doubt(self) -> bool:
        """Whether it touches a quantity that was reported, unlike a remark or one that was withheld."""
        return bool(self.quantities) and self.kind != "withheld"

    @property
    def sentence(self) -> str:
        """What was found. A `withheld` finding's text is only the reason."""
        if self.kind != "withheld":
            return self.text
        verb = "are" if self.quantities[1:] else "is"
        return f"{listed(self.quantities, 99)} {verb} not given: {self.text}"

    @property
    def reason(self) -> str:
        """The text with its remedy."""
        return (" " if self.text.endswith(".") else "; ").join(filter(None, [self.text, self.remedy]))

    def __str__(self) -> str:
        return self.sentence + self.reason.removeprefix(self.text)

    def as_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "text": self.sentence,
            "quantities": list(self.quantities),
            "remedy": self.remedy,
        }


def withheld(reasons: dict[str, str]) -> tuple[Finding, ...]:
    """One finding for each reason why quantities are not given, from the reasons by the quantities' names."""
    return tuple(
        Finding.of("withheld", reason, tuple(name for name, why in reasons.items() if why == reason))
        for reason in dict.fromkeys(reasons.values())
    )


def listed(names: Sequence[str], most: int = 6) -> str:
    """As "a, b and c", or "a, b and 5 more"."""
    *first, last = names if len(names) <= most else [*names[:most], f"{len(names) - most} more"]
    return f"{', '.join(first)} and {last}" if first else last
