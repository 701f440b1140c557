"""Makes captures/ anew from the simulator. With --text it only rewrites the expected text."""
import os
import select
import sys
import tempfile
import time
import tty
from pathlib import Path
from typing import Iterator

from harness import ROOT, rtu, run, wait_for
from wire import Watcher

CAPTURES = ROOT / "captures"
CHARACTER_S, LATENCY_S, PAUSE_S = 10 / 9600, 0.012, 0.1

# Requests without their CRC, or #* commands without their framing.
SCRIPTS = {
    "nhr-ws5x": [
        "01 03 0000 000f", "01 03 0020 0013", "01 06 0028 00fa", "01 06 0045 0000 012c",
        "01 03 0063 0002", "01 03 0037 0004", "01 06 0031 0009", "01 20", "01 21 01 03", "01 23",
        "01 30", "01 34 000100fd", "01 35"],
    "nhr-x32": [
        "02 03 0002 0009", "02 03 0022 0012", "02 03 0002 0009", "02 10 0023 0001 02 0002",
        "02 10 000c 0001 02 0084", "02 10 0023 0001 02 0002", "02 03 0004 0007", "02 03 0002 001e"],
    "ohr-ws10": [
        "03 03 0000 000a", "03 03 0000 000a", "03 03 0000 000a", "03 10 002d 0001 02 0002",
        "03 03 002e 0005", "03 10 002d 0001 02 0000", "03 03 002e 0005",
        "03 10 0037 0005 0a 0001 0000 0000 005f 0000", "03 41 01", "03 03 00c8 0001"],
    "dual-loop": [
        "04 03 0000 0008", "04 03 0022 0009", "04 03 002d 0009", "04 03 0000 0008",
        "04 10 0009 0001 02 04b0", "04 10 0008 0001 02 0084", "04 10 0009 0001 02 04b0",
        "04 03 0000 0008", "04 10 0001 0001 02 0000"],
    "vc26h": [
        "ONL", "IRD", "IOS", "IRD", "INS10100000", "OUS10100000", "OVS+012.000+050.00000000",
        "OON1", "IRD", "ORS", "OON0", "INS322+23.5", "IRD", "MES", "RS?", "RD?012"],
}


def reply_to(port: int, request: bytes) -> bytes:
    os.write(port, request)
    reply = b""
    while select.select([port], [], [], 0.1 if reply else 5)[0]:
        reply += os.read(port, 4096)
    return reply


def timed_hex(port: int, name: str) -> Iterator[str]:
    """A pty has no pace of its own, so the times are those of a line at 9600 baud."""
    now = time.time()
    yield "# line 9600 8N1\n"
    for spelt in SCRIPTS[name]:
        request = f"#*{spelt}\r\n".encode() if name == "vc26h" else rtu(spelt)
        for silence, frame in (PAUSE_S, request), (LATENCY_S, reply_to(port, request)):
            now += silence + len(frame) * CHARACTER_S
            yield f"{now:.6f} {frame.hex(' ')}\n"


def record() -> None:
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder) / "bus"
        with Watcher("sim", "--link", link, ready=None):
            wait_for(link.exists, "the simulator")
            port = os.open(link, os.O_RDWR | os.O_NOCTTY)
            tty.setraw(port)
            for name in SCRIPTS:
                traffic = "".join(timed_hex(port, name)).encode()
                (CAPTURES / f"{name}.pcap").write_bytes(run("-", "-w", "-", stdin=traffic).stdout)


if __name__ == "__main__":
    if "--text" not in sys.argv:
        record()
    for capture in CAPTURES.glob("*.pcap"):
        capture.with_suffix(".txt").write_bytes(run(capture, "--text").stdout)
