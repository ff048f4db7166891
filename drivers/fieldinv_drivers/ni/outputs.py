"""The digital lines that drop a weight or fire a hammer. Only `fire` ever switches one on.

This is no safety system: a line keeps its level when the program is killed or the cable comes out.
"""

import logging
import threading
from contextlib import suppress
from typing import Any

from nidaqmx.errors import Error
from nidaqmx.stream_writers import DigitalSingleChannelWriter

from fieldinv_drivers.errors import DeviceError, RigError
from fieldinv_drivers.ni.connection import DriverConnection
from fieldinv_drivers.ni.errors import explained
from fieldinv_drivers.rig import Rig
from fieldinv_drivers.rig_accessories import Output

_log = logging.getLogger(__name__)
_WRITE_TIMEOUT = 1.0


class NiOutputs:
    def __init__(self, connection: DriverConnection, rig: Rig) -> None:
        self.failure = ""
        self._connection, self._rig = connection, rig
        self._tasks: dict[Output, Any] = {}
        self._turn = threading.Lock()
        self._cut = threading.Event()
        self._pulse: threading.Thread | None = None

    def start(self) -> None:
        """Put every enabled line in its safe state, whatever an earlier run left it in."""
        for output in self._rig.enabled_outputs:
            task = self._tasks[output] = self._connection.task()
            task.do_channels.add_do_chan(output.line)
            self._switch(output, on=False)

    def fire(self, output: Output) -> bool:
        with self._turn:
            if self._cut.is_set():  # the last pulse is over, though its line may not have answered yet
                self._end_pulse()
            if self.failure or output not in self._tasks or (self._pulse and self._pulse.is_alive()):
                return False
            self._cut.clear()
            # Not a daemon, so that the program cannot end before the line is off.
            self._pulse = threading.Thread(target=self._run_pulse, args=[output], name="output", daemon=False)
            self._pulse.start()
            return True

    def switch_off(self) -> None:
        with self._turn:
            self._end_pulse()

    def close(self) -> None:
        with self._turn:
            self._end_pulse()
            for output, task in self._tasks.items():
                with suppress(DeviceError, RigError):
                    self._switch(output, on=False)
                with suppress(Error):
                    task.close()
            self._tasks = {}

    def _end_pulse(self) -> None:
        self._cut.set()
        if self._pulse:
            self._pulse.join()

    def _run_pulse(self, output: Output) -> None:
        _log.info("The operator fired %s", output.name)
        try:
            try:
                self._switch(output, on=True)
                self._cut.wait(output.pulse)
            finally:
                self._cut.set()
                self._switch(output, on=False)
        except (DeviceError, RigError) as error:
            _log.error("Output %s: %s", output.name, error)
            self.failure = (
                f"The output {output.name} could not be switched, and may still be on: "
                "keep clear, and cut the valve's supply."
            )

    def _switch(self, output: Output, on: bool) -> None:
        with explained(self._rig.device.server):
            writer = DigitalSingleChannelWriter(self._tasks[output].out_stream, auto_start=True)
            writer.write_one_sample_one_line(on == (output.active == "high"), _WRITE_TIMEOUT)
