"""The `[indices]` table: what the derived quantities refer to."""

from fieldinv.plan.fields import Section

QUANTITIES: dict[str, str] = {}
"""The names that a rule may use, as regular expressions, each with its kind (see `units.KINDS`)."""


class IndexSettings(Section):
    pass
