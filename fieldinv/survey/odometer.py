"""Chainage from a trailer's distance wheel."""

from fieldinv.survey.instrument import WheelCount


class Odometer:
    """Counts from a station whose chainage was given: by the plan, the operator or the survey file."""

    def __init__(self) -> None:
        self._mark: tuple[WheelCount, float] | None = None

    @property
    def was_set(self) -> bool:
        return self._mark is not None

    def set(self, count: WheelCount, chainage: float) -> None:
        self._mark = count, chainage

    def shift(self, metres: float) -> None:
        """Carry a correction of this station's chainage on to the later ones."""
        if self._mark:
            self._mark = self._mark[0], self._mark[1] + metres

    def forget(self) -> None:
        self._mark = None

    def chainage(self, count: WheelCount | None, rising: bool) -> float | None:
        """To 0.1 m; None unless the wheel has been counted without a break since it was set."""
        if count is None or self._mark is None or count.run != self._mark[0].run:
            return None
        travelled = count.metres - self._mark[0].metres
        return round(self._mark[1] + (travelled if rising else -travelled), 1)
