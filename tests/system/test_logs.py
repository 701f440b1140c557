"""Downloads of stored records: every one, once, whatever the line and the log do meanwhile."""
import csv
import io
import json
import signal
import struct
from datetime import datetime

import pytest

from harness import rtu, wait_for
from stand_in import Device, simulator, talk
from wire import Watcher

START = 1700000000


def times(text):
    rows = csv.DictReader(io.StringIO(text.lstrip("\ufeff")))
    return [int(datetime.fromisoformat(row["time"]).timestamp()) for row in rows]


class Logger:
    """An nhr-ws5x's full data log, which moves on by `moves` records at each request."""

    def __init__(self, size, moves=0, spoil=lambda number, reply: reply):
        self.log = list(range(START, START + size))
        self.moves, self.spoil, self.rest = moves, spoil, []

    def page(self, request):
        if request[1] == 0x34:
            return self.log[struct.unpack_from(">I", request, 2)[0]:][:90]
        if request[1] == 0x31:
            first, last = struct.unpack_from(">II", request, 2)
            self.rest = [time for time in self.log if first <= time <= last]
        page, self.rest = self.rest[:15], self.rest[15:]
        return page

    def __call__(self, device, request):
        if request[1] == 0x30:
            data = struct.pack(">III", len(self.log), self.log[0], self.log[-1])
        else:
            data = b"".join(struct.pack(">I6h", time, -55, 456, 0, 0, 0, 0)
                            for time in self.page(request))
            self.log = [time + self.moves for time in self.log]
        reply = request[:2] + (struct.pack(">H", len(data)) + data if data else b"\xff\xff\0\5")
        device.send(self.spoil(len(device.requests), rtu(reply.hex())))


def spoil_some(number, reply):
    if number % 4 == 3:
        return reply[:5] + bytes([reply[5] ^ 8]) + reply[6:]
    return b"" if number == 5 else reply


@pytest.mark.parametrize("size", [1, 89, 90, 91, 177, 500])
def test_a_log_of_any_size_comes_whole(wire, size):
    with Device(wire, Logger(size)):
        assert times(talk("logs", wire.path, 1).out) == list(range(START, START + size))


@pytest.mark.parametrize("moves", [0, 9])
def test_none_is_skipped_or_doubled_while_pages_fail_and_the_log_moves(wire, moves):
    with Device(wire, Logger(600, moves, spoil_some)):
        got = times(talk("logs", wire.path, 1, "--timeout", 0.5, "-b", 115200).out)
    assert len(got) >= 600 and got == list(range(START, START + len(got)))


def test_a_time_range_survives_failing_pages(wire):
    with Device(wire, Logger(600, 0, spoil_some)) as device:
        done = talk("logs", wire.path, 1, "--from", "2023-11-14T22:15:00Z",
                    "--to", "2023-11-15 06:16:39", "--json", "--timeout", 0.5, "-b", 115200)
    records = [json.loads(line) for line in done.out.splitlines()]
    assert [datetime.fromisoformat(r["time"]).timestamp() for r in records] == list(
        range(START + 100, START + 200))
    assert records[0]["values"][0] == {"name": "temperature", "value": -5.5, "unit": "°C"}
    assert 0x34 not in {request[1] for request in device.requests}


def test_an_interrupted_download_keeps_its_records(wire, tmp_path):
    path = tmp_path / "log.csv"
    with Device(wire, Logger(900, 0, lambda number, reply: reply * (number < 4))) as device, \
            Watcher("logs", wire.path, 1, "--listen", 0, "--timeout", 10, "-o", path,
                    ready=None) as logs:
        wait_for(lambda: len(device.requests) >= 4, "the third page to be asked for")
        logs.stop(1, signal.SIGINT)
        assert "--from" in logs.err()
    kept = times(path.read_text())
    assert len(kept) > 90 and kept == list(range(START, START + len(kept)))
    assert "--force" in talk("logs", wire.path, 1, "-o", path, status=2).err
    assert times(path.read_text()) == kept


def test_a_full_disk_is_an_error(wire):
    with Device(wire, Logger(900)):
        assert "No space" in talk("logs", wire.path, 1, "-o", "/dev/full", status=2).err


def test_the_simulated_logs_come_whole(tmp_path):
    with simulator(tmp_path / "bus") as bus:
        data = times(talk("logs", bus, 1, "-b", 921600).out)
        alarms = talk("logs", bus, 1, "--alarms").out
        records = [json.loads(line) for line in talk("logs", bus, "--json").out.splitlines()]
    assert len(data) >= 65792 and data == list(range(data[0], data[-1] + 1, 60))
    assert len(times(alarms)) == 200 and "alarm2 high raised" in alarms and "(%RH)" in alarms
    assert len({record["time"] for record in records}) == 24
