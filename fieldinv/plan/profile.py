"""The `[profile]` table, which serves the profile method in place of layers."""

from fieldinv.plan.fields import Section

QUANTITIES: dict[str, str] = {}
"""The names that a rule may use, as regular expressions, each with its kind (see `units.KINDS`)."""


class ProfileSection(Section):
    pass
