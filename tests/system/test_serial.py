"""The real libserialport, on a pty that tests/preload/adapter.c passes off as a UART."""
import json

import pytest

from harness import rtu, run
from wire import REPLY, REQUEST, Watcher, preloading, wire_bytes


@pytest.fixture
def log(tmp_path):
    return tmp_path / "adapter.log"


def marked(frame):
    return frame.replace(b"\xff", b"\xff\xff")


def test_listening_lowers_rts_first_marks_errors_last_and_writes_nothing(wire, log):
    with Watcher(wire.path, "-b", "19200,7E2", env=preloading("adapter", ADAPTER_LOG=log)) as tap:
        assert wire.baud() == 19200
        tap.stop()
    events = log.read_text().splitlines()
    assert events.index("rts low") < events.index("line 19200 7E2") and "rts high" not in events
    assert events[-4:] == ["line 19200 7E2", "marks on", "low latency on", "low latency off"]
    assert wire.is_silent()


def test_a_rate_without_a_constant_is_set_too(wire):
    with Watcher(wire.path, "-b", 250000, env=preloading("adapter")):
        assert wire.baud() == 250000


def test_marks_become_flags_and_a_doubled_ff_one_byte(wire):
    with Watcher(wire.path, "-b", 9600, "--json", env=preloading("adapter")) as tap:
        wire.send(marked(REQUEST + REPLY + REQUEST))
        tap.wait_for_rows(3)
        wire.send(b"\x09\x03\x04\xff\x00\x55\xff\x00\x00")
        found = tap.wait_for_rows(4)
    assert wire_bytes(found) == REQUEST + REPLY + REQUEST + b"\x09\x03\x04\x55\x00"
    assert "2 bytes with a line error" in found[3]["problems"]


@pytest.mark.parametrize("driver, flags", [("pl2303", False), ("cdc_acm", False),
                                           ("ftdi_sio", True)])
def test_marks_are_off_where_they_would_destroy_bytes_or_say_nothing(wire, log, driver, flags):
    with Watcher(wire.path, "-b", 9600, "--json",
                 env=preloading("adapter", ADAPTER_LOG=log, ADAPTER_DRIVER=driver)) as tap:
        frame = rtu("09 03 04 ffff ff00")
        wire.send(REQUEST + (marked(frame) if flags else frame))
        assert wire_bytes(tap.wait_for_rows(2)) == REQUEST + frame
        assert (f"the {driver} driver cannot flag" in tap.err()) != flags
    assert ("marks on" in log.read_text()) == flags


def test_a_driver_without_modem_lines_is_a_serial_port_too(wire, log):
    with Watcher(wire.path, "-b", "19200,8O1", "--json",
                 env=preloading("adapter", ADAPTER_LOG=log, ADAPTER_NO_LINES=1)) as tap:
        wire.send(REQUEST + REPLY)
        assert wire_bytes(tap.wait_for_rows(2)) == REQUEST + REPLY
    assert wire.baud() == 19200 and "parity odd" in log.read_text()


def test_the_driver_s_overruns_become_a_finding(wire, tmp_path):
    counter = tmp_path / "overruns"
    counter.write_text("old ones")
    with Watcher("report", wire.path, "-b", 9600, "-c", 40, "--json",
                 env=preloading("adapter", ADAPTER_OVERRUNS=counter)) as tap:
        counter.write_text("old ones, and new")
        wire.send(marked(REQUEST + REPLY) * 20)
        tap.process.wait(timeout=60)
        assert "overrun" in [finding["id"] for finding in json.loads(tap.out())["findings"]]


def test_a_rate_that_the_uart_ignores_is_refused(wire):
    done = run(wire.path, "-b", 921600, status=2,
               env=preloading("adapter", ADAPTER_BAUD_MAX=115200))
    assert "921600 baud" in done.err and "instead" in done.err


@pytest.mark.parametrize("option, wanted", [
    (["--rts", "high"], ["rts low", "rts high", "write 8", "rts low"]),
    (["--rts", "low"], ["rts low", "write 8", "rts high"]),
    (["--rs485"], ["rts low", "rs485 on", "write 8", "rs485 off"]),
    ([], ["rts low", "write 8"]),
])
def test_the_direction_line_is_driven_as_asked(wire, log, option, wanted):
    with Watcher("send", wire.path, "--hex", "09 03 00 10 00 02", "--timeout", "30s", *option,
                 ready=None, env=preloading("adapter", ADAPTER_LOG=log, ADAPTER_RS485=1)) as tap:
        assert wire.receive(len(REQUEST)) == REQUEST
        wire.send(marked(rtu("09 03 04 0001 0002")))
        tap.finish()
    events = log.read_text().splitlines()
    assert [event for event in events if event.split()[0] in ("rts", "rs485", "write")] == wanted


def test_a_uart_without_an_rs485_mode_says_so(wire):
    assert "no RS-485 mode" in run(wire.path, "--rs485", status=2, env=preloading("adapter")).err


def test_an_unplug_is_told_apart_from_an_idle_bus(wire):
    with Watcher(wire.path, "-b", 57600, "--json", env=preloading("adapter")) as tap:
        wire.unplug()
        tap.wait_to_say("was unplugged")
        wire.plug()
        tap.wait_to_say("is back")
        wire.send(REQUEST)
        assert wire_bytes(tap.wait_for_rows(1)) == REQUEST and wire.baud() == 57600
        tap.stop()
