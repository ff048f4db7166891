"""The round numbers along an axis, for the terminal and the report alike."""

from math import ceil, floor, log10

_SLACK = 1e-4
"""Of a step, so that rounding does not lose a tick at the very end of an axis."""


def round_numbers(low: float, high: float, most: int, log: bool = False) -> list[float]:
    """Round numbers from `low` to `high`: at most `most`, unless that would leave fewer than two."""
    marks = _decades(low, high, most) if log else []
    return marks if len(marks) >= 2 else _multiples(low, high, most)


def _decades(low: float, high: float, most: int) -> list[float]:
    powers = range(floor(log10(low)), ceil(log10(high)) + 1)
    for digits in ((1, 2, 5), (1, 3), (1,)):
        every = (digit * 10.0**power for power in powers for digit in digits)
        marks = [mark for mark in every if low * (1 - _SLACK) <= mark <= high * (1 + _SLACK)]
        if len(marks) <= most:
            break
    return marks[:: ceil(len(marks) / most) or 1]


def _multiples(low: float, high: float, most: int) -> list[float]:
    """The finest run of multiples of 1, 2 or 5 that is short enough."""
    power = 10.0 ** floor(log10((high - low) / most))
    marks: list[float] = []
    for step in (power * factor for factor in (0.5, 1, 2, 5, 10, 20)):
        coarser = [n * step for n in range(ceil(low / step - _SLACK), floor(high / step + _SLACK) + 1)]
        if marks and (len(marks) <= most or len(coarser) < 2):
            break
        marks = coarser
    return marks
