"""The `[sequence]` table: the drops or blows at each station."""

from fieldinv.plan.fields import Section


class DropSequence(Section):
    pass
