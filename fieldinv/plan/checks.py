"""The `[checks]` table: the limits of the checks."""

from fieldinv.plan.fields import Section


class CheckLimits(Section):
    pass
