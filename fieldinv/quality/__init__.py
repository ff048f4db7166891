"""The checks of a record, one small function each. Private."""

from fieldinv.quality.fwd import check_drop

__all__ = ["check_drop"]
