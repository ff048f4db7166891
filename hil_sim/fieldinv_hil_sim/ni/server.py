"""The gRPC server on loopback that the unmodified nidaqmx package talks to."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import grpc
from nidaqmx._stubs import nidaqmx_pb2 as messages

from fieldinv._base.errors import FieldinvError
from fieldinv_hil_sim.bench import Cue
from fieldinv_hil_sim.ni.chassis import Chassis
from fieldinv_hil_sim.ni.refusals import Refusal
from fieldinv_hil_sim.ni.service import Service
from fieldinv_hil_sim.trailer import Trailer

_LOOPBACK = "127.0.0.1"


class NiServer:
    def __init__(self, trailer: Trailer, port: int = 0) -> None:
        self._trailer = trailer
        self._chassis = Chassis(trailer.bench.modules)
        self._service = Service(trailer, self._chassis)
        self._workers = ThreadPoolExecutor(6, "simulated NI")
        self._server = grpc.server(self._workers, self._handlers(), options=[("grpc.so_reuseport", 0)])
        try:
            self.address = f"{_LOOPBACK}:{self._server.add_insecure_port(f'{_LOOPBACK}:{port}')}"
        except RuntimeError:
            raise FieldinvError(f"The simulator cannot listen on port {port}. Choose another.") from None
        self._server.start()

    @property
    def usable(self) -> bool:
        return self._chassis.plugged and not self._chassis.busy

    def occupy(self) -> None:
        self._chassis.busy = True

    def mend(self) -> None:
        self._chassis.busy, self._chassis.plugged = False, True

    def close(self) -> None:
        self._server.stop(None).wait()
        self._workers.shutdown()

    def _handlers(self) -> list[Any]:
        described = messages.DESCRIPTOR.services_by_name["NiDAQmx"]
        calls = {
            method.name: grpc.unary_unary_rpc_method_handler(
                partial(self._answer, method.name), getattr(messages, method.input_type.name).FromString
            )
            for method in described.methods
            if hasattr(Service, method.name)
        }
        cue = {"Cue": grpc.unary_unary_rpc_method_handler(self._cue)}
        return [
            grpc.method_handlers_generic_handler(described.full_name, calls),
            grpc.method_handlers_generic_handler("fieldinv.Simulator", cue),
        ]

    def _answer(self, call: str, request: Any, context: Any) -> bytes:
        try:
            reply = getattr(self._service, call)(request)
        except Refusal as refusal:
            read = [("ni-samps-per-chan-read", "0")] if call == "ReadAnalogF64" else []
            context.set_trailing_metadata([("ni-error", str(refusal.code.value)), *read])
            context.abort(grpc.StatusCode.UNKNOWN, str(refusal))
        response = getattr(messages, f"{call}Response")
        samples = reply.pop("read_array", None)
        encoded = response(**reply).SerializeToString()
        if samples is None:
            return encoded
        # Protobuf would convert the samples one at a time, but packed doubles are the array's own bytes.
        tag = response.DESCRIPTOR.fields_by_name["read_array"].number << 3 | 2
        return encoded + _varint(tag) + _varint(samples.nbytes) + samples.astype("<f8").tobytes()

    def _cue(self, request: bytes, context: Any) -> bytes:
        self._trailer.told(Cue.from_text(request.decode()))
        return b""


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
