"""Things for tap485 to talk to: a device that a test scripts, and the simulated instruments."""
import contextlib
import os
import select
import struct
import threading
import time
from pathlib import Path
from typing import Any, Callable, Iterator, Optional

from harness import rtu, run
from wire import Watcher, Wire

Script = Callable[["Device", bytes], None]


def talk(command: str, port: Any, *args: Any, **options: Any) -> Any:
    """Runs a command without the wait for another master, and patiently unless `args` say not."""
    return run(command, port, "--listen", 0, "--timeout", 10, *args, **options)


@contextlib.contextmanager
def simulator(link: Path, *args: Any) -> Iterator[Path]:
    with Watcher("sim", "--link", link, *args, ready="simulating") as sim:
        yield link
        sim.stop()


def answer(device: "Device", request: bytes) -> None:
    device.send(device.reply(request))


class Device:
    """Holding register N starts as N. `script` gets each request, and sends what it likes."""

    def __init__(self, wire: Wire, script: Script = answer, words: Optional[dict] = None):
        self.wire, self.script, self.path = wire, script, wire.path
        self.words = {**{n: n for n in range(1000)}, **(words or {})}
        self.requests: list[bytes] = []
        self.times: list[float] = []
        self.stop, self.stopper = os.pipe()
        self.thread = threading.Thread(target=self.serve)

    def send(self, data: bytes) -> None:
        self.wire.send(data)

    def reply(self, request: bytes) -> bytes:
        addr, fc, first, count = struct.unpack_from(">BBHH", request)
        if fc == 3:
            data = "".join(f"{self.words[first + i]:04x}" for i in range(count))
            return rtu(f"{addr:02x} 03 {2 * count:02x} {data}")
        if fc not in (6, 16):
            return rtu(f"{addr:02x} {fc | 0x80:02x} 01")
        words = [count] if fc == 6 else struct.unpack_from(f">{count}H", request, 7)
        self.words.update(enumerate(words, first))
        return rtu(request[:6].hex())

    def writes(self) -> list[bytes]:
        return [request for request in self.requests if request[1] in (5, 6, 15, 16)]

    def serve(self) -> None:
        data = b""
        while self.wire.fd in select.select([self.wire.fd, self.stop], [], [])[0]:
            data += os.read(self.wire.fd, 1)
            if data.endswith(b"\r\n") if data.startswith(b"#*") else (
                    len(data) >= 4 and rtu(data[:-2].hex()) == data):
                self.requests.append(data)
                self.times.append(time.monotonic())
                self.script(self, data)
                data = b""

    def __enter__(self) -> "Device":
        self.thread.start()
        return self

    def __exit__(self, *_: Any) -> None:
        os.close(self.stopper)
        self.thread.join()
        os.close(self.stop)
