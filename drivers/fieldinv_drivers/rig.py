"""A rig file: the device, the trigger and the sensors of one trailer."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib.resources import files
from os import PathLike
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, PositiveInt, model_validator

from fieldinv.model.names import sensor_label
from fieldinv.model.plan.fields import ANY_CASE, TomlTable, quantity, suggestion
from fieldinv.model.plan.reading import parse_toml, read_toml, validated
from fieldinv.model.record import Channel
from fieldinv_drivers.errors import RigError
from fieldinv_drivers.rig_accessories import Encoder, Output, Thermometer, module_of
from fieldinv_drivers.rig_channel import RigChannel
from fieldinv_drivers.source import InputStage

SHIPPED = ("fwd-ni", "fwd-serial", "spa-ni", "walkaway-ni", "walkaway-serial")

_INPUTS = {"ni": (r"[^/:,]+/ai\d+", '"cDAQ1Mod1/ai0"'), "dataq": (r"[0-7]", "0 to 7")}


class DaqSettings(TomlTable):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    driver: Annotated[Literal["ni", "dataq"], ANY_CASE]
    sample_rate: Annotated[float, quantity("frequency", 200, 2e6)]
    server: str | None = None
    """The host and port of an NI gRPC server; without one, this computer's own NI-DAQmx."""
    modules: dict[str, str] = Field(default_factory=dict)
    """The model that each NI device must be."""
    settling: Annotated[float, quantity("time", 0, 600)] = 30.0
    """The longest wait for IEPE inputs."""
    port: str | None = None
    serial: str | None = None

    def model_of(self, module: str) -> str | None:
        """The model that an NI device must be, if the rig says. NI's names ignore letter case."""
        return next((model for name, model in self.modules.items() if name.lower() == module.lower()), None)


class TriggerSettings(TomlTable):
    before: Annotated[float, quantity("time", 1e-4, 2)] = 0.03
    after: Annotated[float, quantity("time", 1e-3, 10)] = 0.12
    hold_off: Annotated[float, quantity("time", 0, 30)] = 0.5
    timeout: Annotated[float, quantity("time", 0.1)] = 120.0
    """How long `acquire` waits for an impact before it says so."""


class GpsSettings(TomlTable):
    port: str
    baud: PositiveInt = 4800


class Rig(TomlTable):
    """A whole rig file, as docs/rigs.md describes it. Values are in SI."""

    name: str
    test: Annotated[Literal["fwd", "walkaway", "spa"], ANY_CASE] = "fwd"
    device: DaqSettings
    trigger: TriggerSettings = Field(default_factory=TriggerSettings)
    gps: GpsSettings | None = None
    channels: tuple[RigChannel, ...] = Field(alias="channel")
    encoder: Encoder | None = None
    thermometers: tuple[Thermometer, ...] = Field((), alias="thermometer")
    outputs: tuple[Output, ...] = Field((), alias="output")

    @model_validator(mode="after")
    def _suits_the_device(self) -> Self:
        pattern, example = _INPUTS[self.device.driver]
        for channel in self.channels:
            if not re.fullmatch(pattern, channel.input):
                raise ValueError(
                    f"channel {channel.name}: expected an input like {example}, got {channel.input!r}"
                )
            if self.device.driver == "dataq" and channel.wiring != "voltage":
                raise ValueError(
                    f'channel {channel.name}: a DATAQ unit powers no sensor; expected wiring = "voltage"'
                )
        for key in ("name", "input", "serial"):
            _refuse_repeats(f"channels have the {key}", (getattr(channel, key) for channel in self.channels))
        return self

    @model_validator(mode="after")
    def _suits_the_test(self) -> Self:
        names = self.hammers
        if not 1 <= len(names) <= (2 if self.test == "spa" else 1):
            raise ValueError(f"expected one load-cell channel, or two on an SPA; got {len(names)}")
        for channel in self.channels:
            if not channel.is_load and (channel.hammer or len(names) > 1) and channel.hammer not in names:
                raise ValueError(
                    f"channel {channel.name}: expected hammer to be {' or '.join(map(repr, names))}"
                )
            if not channel.is_load and channel.offset is None and self.test != "walkaway":
                raise ValueError(f"channel {channel.name}: offset is missing")
        for load in self.loads:
            sensors = len(self.rows_of(self.channels.index(load))) - 1
            if not sensors or (self.test == "walkaway" and sensors > 1):
                wanted = "exactly" if self.test == "walkaway" else "at least"
                raise ValueError(f"expected {wanted} one sensor beside {load.name}, got {sensors}")
        return self

    @model_validator(mode="after")
    def _has_sound_accessories(self) -> Self:
        if self.device.driver != "ni" and (self.encoder or self.thermometers or self.outputs):
            raise ValueError('an encoder, a thermometer or an output needs driver = "ni"')
        for thermometer in self.thermometers:
            if module_of(thermometer.input).lower() in {channel.module.lower() for channel in self.channels}:
                raise ValueError(
                    f"thermometer {thermometer.measures}: {module_of(thermometer.input)} is kept busy by the "
                    "sensors; thermometers need a module of their own"
                )
        hammers = self.hammers
        for output in self.outputs:
            if (output.hammer or len(hammers) > 1) and output.hammer not in hammers:
                raise ValueError(
                    f"output {output.name}: expected hammer to be {' or '.join(map(repr, hammers))}"
                )
        _refuse_repeats("thermometers measure", (each.measures for each in self.thermometers))
        _refuse_repeats("thermometers have the input", (each.input for each in self.thermometers))
        _refuse_repeats("outputs have the line", (each.line for each in self.outputs))
        _refuse_repeats("outputs fire", (each.hammer or hammers[0] for each in self.enabled_outputs))
        return self

    @property
    def enabled_outputs(self) -> list[Output]:
        return [output for output in self.outputs if output.enabled]

    def output_for(self, hammer: str | None) -> Output | None:
        """The enabled output that drops the weight, or that fires one of an SPA's hammers."""
        return next(
            (each for each in self.enabled_outputs if hammer is None or each.hammer in (None, hammer)), None
        )

    @property
    def modules(self) -> list[str]:
        """The NI devices that it uses."""
        terminals = [
            *(each.input for each in self.channels),
            *(each.input for each in self.thermometers),
            *([self.encoder.counter] if self.encoder else []),
            *(output.line for output in self.enabled_outputs),
        ]
        return list(dict.fromkeys(map(module_of, terminals)))

    @property
    def loads(self) -> list[RigChannel]:
        return [channel for channel in self.channels if channel.is_load]

    @property
    def hammers(self) -> list[str]:
        return [load.name for load in self.loads]

    @property
    def offsets(self) -> list[float | None]:
        return [channel.offset for channel in self.channels if not channel.is_load]

    @property
    def labels(self) -> dict[str, str]:
        """By a channel's name in the file, what people are told. An FWD's sensors go by their numbers."""
        sensors = [channel.name for channel in self.channels if not channel.is_load]
        numbered = {name: sensor_label(number) for number, name in enumerate(sensors, 1)}
        own = {channel.name: channel.name for channel in self.channels}
        return own | numbered | dict.fromkeys(self.hammers, "load cell") if self.test == "fwd" else own

    def rows_of(self, load_row: int) -> list[int]:
        """The channels that make up a record of one load cell's impact, that cell first."""
        own = (None, self.channels[load_row].name)
        return [load_row, *(row for row, c in enumerate(self.channels) if not c.is_load and c.hammer in own)]

    def trigger_volts(self) -> dict[int, float]:
        """Each load channel's trigger level."""
        return {
            row: channel.trigger * abs(channel.volts_per_unit)
            for row, channel in enumerate(self.channels)
            if channel.is_load and channel.trigger
        }

    def describe(self, inputs: Sequence[InputStage]) -> tuple[Channel, ...]:
        return tuple(
            channel.describe(reported) for channel, reported in zip(self.channels, inputs, strict=True)
        )

    def at(self, address: str) -> "Rig":
        """The same rig with its device at another server or port."""
        key = "server" if self.device.driver == "ni" else "port"
        return self.model_copy(update={"device": self.device.model_copy(update={key: address})})


def _refuse_repeats(what: str, values: Iterable[str]) -> None:
    for value, count in Counter(value.lower() for value in values).items():
        if value and count > 1:
            raise ValueError(f"two {what} {value!r}")


def load_rig(path: str | PathLike[str]) -> Rig:
    """Read a rig file. Raises `RigError` with the file, the key and what was expected."""
    return validated(Rig, read_toml(path, RigError), str(path), RigError)


def parse_rig(text: str, source: str) -> Rig:
    """From TOML. Raises `RigError`, naming the `source`."""
    return validated(Rig, parse_toml(text, source, RigError), source, RigError)


def shipped_text(name: str) -> str:
    """One of the commented rigs that come with the program."""
    if name not in SHIPPED:
        raise RigError(f"unknown rig {name!r}; {suggestion(name, list(SHIPPED))}")
    return files(__package__).joinpath("rigs", f"{name}.toml").read_text(encoding="utf-8")
