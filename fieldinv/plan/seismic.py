"""The `[seismic]` table, for walkaway and SPA records."""

from fieldinv.plan.fields import Section

QUANTITIES: dict[str, str] = {}
"""The names that a rule may use, as regular expressions, each with its kind (see `units.KINDS`)."""


class SeismicSection(Section):
    pass
