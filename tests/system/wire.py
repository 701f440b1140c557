"""A pty that stands for a bus, and tap485 running in the background."""
import fcntl
import json
import os
import select
import signal
import socket
import struct
import subprocess
import tempfile
import tty
from pathlib import Path
from typing import Any, Optional

from harness import ENV, TAP485, rtu, wait_for

REQUEST = rtu("09 03 0010 0002")
REPLY = rtu("09 03 04 00ff 0d0a")
TCGETS2 = 0x802C542A


def exchange(number: int) -> list[bytes]:
    """A request and a reply that no other number gives."""
    return [rtu(f"09 03 {number % 1000:04x} 0002"), rtu(f"09 03 04 {number:08x}")]


def traffic(exchanges: int) -> bytes:
    return b"".join(frame for number in range(exchanges) for frame in exchange(number))


def wire_bytes(rows: list[dict]) -> bytes:
    return bytes.fromhex("".join(row["hex"] for row in rows))


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def preloading(name: str, **settings: Any) -> dict[str, str]:
    """The environment that loads one of tests/preload into the program."""
    return {"LD_PRELOAD": str(Path(TAP485).parent / "tests" / "preload" / f"{name}.so"),
            "ASAN_OPTIONS": "verify_asan_link_order=0",
            **{key: str(value) for key, value in settings.items()}}


class Wire:
    """The test has one end of the pty; `path` links to the other."""

    def __init__(self, path: Path):
        self.path = path
        self.plug()

    def plug(self) -> None:
        self.fd, self.far_end = os.openpty()
        tty.setraw(self.far_end)
        self.path.symlink_to(os.ttyname(self.far_end))

    def unplug(self) -> None:
        self.path.unlink()
        os.close(self.fd)
        os.close(self.far_end)

    def send(self, data: bytes) -> None:
        while data:
            data = data[os.write(self.fd, data):]

    def receive(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            assert select.select([self.fd], [], [], 30)[0], f"only {data.hex()} was sent"
            data += os.read(self.fd, count - len(data))
        return data

    def is_silent(self) -> bool:
        return not select.select([self.fd], [], [], 0)[0]

    def baud(self) -> int:
        return struct.unpack_from("I", fcntl.ioctl(self.fd, TCGETS2, bytes(44)), 40)[0]

    def __enter__(self) -> "Wire":
        return self

    def __exit__(self, *_: Any) -> None:
        if self.path.is_symlink():
            self.unplug()


class Watcher:
    """What it prints goes to files, unless `stdout` says otherwise, and can be read at any time."""

    def __init__(self, *args: Any, ready: Optional[str] = "listening on",
                 env: Optional[dict[str, str]] = None, **options: Any):
        self.files = {name: tempfile.NamedTemporaryFile() for name in ("stdout", "stderr")}
        self.process = subprocess.Popen([TAP485, *map(str, args)], env={**ENV, **(env or {})},
                                        **{"stdin": subprocess.DEVNULL, **self.files, **options})
        if ready:
            self.wait_to_say(ready)

    def out(self) -> str:
        return Path(self.files["stdout"].name).read_text()

    def err(self) -> str:
        return Path(self.files["stderr"].name).read_text()

    def rows(self) -> list[dict]:
        return [json.loads(line) for line in self.out().split("\n")[:-1]]

    def wait_to_say(self, words: str, times: int = 1) -> None:
        wait_for(lambda: self.process.poll() is not None or self.err().count(words) >= times, words)
        assert self.err().count(words) >= times, self.err()

    def wait_for_rows(self, count: int) -> list[dict]:
        wait_for(lambda: self.out().count("\n") >= count, f"{count} rows")
        return self.rows()

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1000

    def cpu_seconds(self) -> float:
        return sum(int((task / "schedstat").read_text().split()[0]) for task in self.tasks()) / 1e9

    def tasks(self) -> list[Path]:
        return list(Path(f"/proc/{self.process.pid}/task").iterdir())

    def wakeups(self) -> int:
        return sum(int(line.split()[1]) for task in self.tasks()
                   for line in (task / "status").read_text().splitlines()
                   if line.startswith("voluntary_ctxt_switches"))

    def finish(self, status: int = 0) -> None:
        assert self.process.wait(timeout=60) == status, self.err()

    def stop(self, status: int = 0, by: int = signal.SIGINT) -> None:
        self.process.send_signal(by)
        self.finish(status)

    def __enter__(self) -> "Watcher":
        return self

    def __exit__(self, *_: Any) -> None:
        self.process.kill()
        self.process.wait()
