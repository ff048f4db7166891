"""The distance wheel and the thermometers of an NI rig, read on demand beside the stream."""

import logging
import threading
from contextlib import suppress
from typing import Any

import numpy as np
from nidaqmx import constants
from nidaqmx.errors import Error
from nidaqmx.stream_readers import AnalogMultiChannelReader, CounterReader

from fieldinv_drivers.errors import DeviceError, RigError
from fieldinv_drivers.ni.connection import DriverConnection
from fieldinv_drivers.ni.errors import explained
from fieldinv_drivers.rig import Rig
from fieldinv_drivers.rig_accessories import Encoder, Thermometer

_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.5
_READ_TIMEOUT = 3.0
_COLDEST, _HOTTEST = -60.0, 200.0
"""Degrees Celsius. Beyond these a wire is broken: not even fresh asphalt is so hot."""
_RTD_CURRENT = 1e-3


class NiGauges:
    """A gauge that cannot be set up is an error. One that fails later only leaves its readings out."""

    def __init__(self, connection: DriverConnection, rig: Rig) -> None:
        self.last_travelled: float | None = None
        self.temperatures: dict[str, float] = {}
        self._connection, self._rig = connection, rig
        self._tasks: list[Any] = []
        self._counting = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._poll, name="gauges", daemon=True)

    def start(self) -> None:
        if self._rig.encoder:
            task = self._new_task()
            _add_encoder(task, self._rig.encoder)
            self._counter = CounterReader(task.in_stream)
        if self._rig.thermometers:
            task = self._new_task()
            for thermometer in self._rig.thermometers:
                _add_thermometer(task, thermometer)
            self._thermometers = AnalogMultiChannelReader(task.in_stream)
        for task in self._tasks:
            task.start()
        self._read()
        self._thread.start()

    def travelled(self) -> float | None:
        with self._counting:
            encoder = None if self._closing.is_set() else self._rig.encoder
            self.last_travelled = self._count(encoder) if encoder else None
            return self.last_travelled

    def close(self) -> None:
        with self._counting:  # no task may be closed under a reader
            self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        while self._tasks:
            with suppress(Error):
                self._tasks.pop().close()

    def _count(self, encoder: Encoder) -> float | None:
        try:
            with explained(self._rig.device.server):
                if encoder.quadrature:
                    return encoder.polarity * self._counter.read_one_sample_double(_READ_TIMEOUT)
                return encoder.distance * self._counter.read_one_sample_uint32(_READ_TIMEOUT)
        except (DeviceError, RigError) as error:
            if self.last_travelled is not None:
                _log.warning("The distance wheel cannot be read: %s", error)
            return None

    def _new_task(self) -> Any:
        self._tasks.append(self._connection.task())
        return self._tasks[-1]

    def _poll(self) -> None:
        # A thermocouple takes a good part of a second to read, for which no record should wait.
        while not self._closing.wait(_POLL_SECONDS):
            self._read()

    def _read(self) -> None:
        self.travelled()
        thermometers = self._rig.thermometers
        readings = np.full(len(thermometers), np.nan)
        try:
            with explained(self._rig.device.server):
                if thermometers:
                    self._thermometers.read_one_sample(readings, _READ_TIMEOUT)
        except (DeviceError, RigError) as error:
            readings[:] = np.nan
            if self.temperatures:
                _log.warning("The thermometers cannot be read: %s", error)
        found = {
            each.measures: each.degrees(float(raw)) for each, raw in zip(thermometers, readings, strict=True)
        }
        self.temperatures = {
            name: round(value, 1) for name, value in found.items() if _COLDEST < value < _HOTTEST
        }


def _add_encoder(task: Any, encoder: Encoder) -> None:
    if encoder.quadrature:
        task.ci_channels.add_ci_lin_encoder_chan(encoder.counter, dist_per_pulse=encoder.distance)
    else:
        task.ci_channels.add_ci_count_edges_chan(encoder.counter)


def _add_thermometer(task: Any, thermometer: Thermometer) -> None:
    add, span = task.ai_channels, {"min_val": _COLDEST, "max_val": _HOTTEST}
    if thermometer.type:
        kind = constants.ThermocoupleType[thermometer.type.upper()]
        add.add_ai_thrmcpl_chan(
            thermometer.input, thermocouple_type=kind, cjc_source=constants.CJCSource.BUILT_IN, **span
        )
    elif thermometer.sensitivity:
        volts = thermometer.sensitivity * max(abs(end - thermometer.zero) for end in span.values())
        add.add_ai_voltage_chan(thermometer.input, min_val=-min(volts, 10.0), max_val=min(volts, 10.0))
    else:
        add.add_ai_rtd_chan(
            thermometer.input,
            rtd_type=constants.RTDType.PT_3851,
            resistance_config=constants.ResistanceConfiguration(thermometer.wires),
            current_excit_source=constants.ExcitationSource.INTERNAL,
            current_excit_val=_RTD_CURRENT,
            **span,
        )
