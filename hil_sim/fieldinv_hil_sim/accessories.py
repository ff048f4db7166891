"""What else a trailer carries: a distance wheel, thermometers and valves."""

from math import floor

from fieldinv_hil_sim.bench import Bench, Valve

_OPEN_CIRCUIT = 2300.0
"""Degrees Celsius: a thermocouple whose wire has broken reads beyond its scale."""


class Accessories:
    def __init__(self, bench: Bench) -> None:
        self.travelled = 0.0
        """m."""
        self.temperatures: dict[str, float | None] = {"air": 18.0, "surface": 27.5, "asphalt": 23.0}
        """Degrees Celsius; None breaks that thermometer's wire."""
        self.open_valves: set[str] = set()
        self.openings: list[str] = []
        """The line of each valve that has opened, in order."""
        self._bench = bench

    def pulses(self, counter: str) -> int:
        """How many the wheel has sent to a counter."""
        encoder = self._bench.encoder
        if encoder is None or encoder.counter.lower() != counter.lower():
            return 0
        return floor(self.travelled / encoder.metres_a_pulse + 1e-9)

    def thermometer(self, terminal: str) -> float:
        """What an input reads: degrees Celsius, or the volts of a sensor that gives volts."""
        for each in self._bench.thermometers:
            if each.input.lower() == terminal.lower():
                degrees = self.temperatures[each.measures]
                if each.volts_a_degree is None:
                    return _OPEN_CIRCUIT if degrees is None else degrees
                return -10.0 if degrees is None else (degrees - each.zero) * each.volts_a_degree
        return _OPEN_CIRCUIT

    def set_line(self, line: str, high: bool) -> Valve | None:
        """Drive a digital line, and return the valve if that has just opened one."""
        valve = next((each for each in self._bench.valves if each.line.lower() == line.lower()), None)
        if valve is None or high != valve.opens_high:
            self.open_valves.discard(line)
            return None
        if line in self.open_valves:
            return None
        self.open_valves.add(line)
        self.openings.append(line)
        return valve
