"""The named faults. Each strikes once: `busy` at once, the rest at the next impact but a seating drop."""

OF_THE_STREAM = ("overflow", "lost-byte", "cable-pulled")
FAULTS = (
    "unseated",
    "dead",
    "reversed",
    "swapped",
    "clipped",
    "double-hit",
    "no-trigger",
    *OF_THE_STREAM,
    "busy",
)
