"""The real serial path: libserialport and Linux's drivers, on emulated hardware."""
import json
import re

import pytest

from guest import Guest
from harness import wait_for
from wire import REPLY, REQUEST, wire_bytes

DEVICES = {"uart": "/dev/ttyS1", "ftdi": "/dev/ttyUSB0"}
on_both = pytest.mark.parametrize("port", DEVICES)


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    guest = Guest(tmp_path_factory.mktemp("vm"))
    yield guest
    guest.close()


@pytest.fixture
def guest(machine):
    yield machine
    machine.shell("kill $! 2>/dev/null; wait")


def watch(guest, port, options):
    guest.shell(f"rm -f /tmp/*; tap485 {DEVICES[port]} {options} --json >/tmp/out 2>/tmp/err &")
    guest.wait_until("grep -qs listening /tmp/err")


def wait_for_bytes(guest, data):
    def rows():
        return [json.loads(line) for line in guest.shell("cat /tmp/out").split("\n")[:-1]]
    wait_for(lambda: wire_bytes(rows()) == data, data.hex())
    return rows()


def rts_levels(guest, port, since):
    """Bit 1 of a 16550's register 4, and of an FTDI's request 1 where bit 9 enables it."""
    if port == "uart":
        values = re.findall(r"write addr 0x04 val (\w+)", guest.trace()[since:])
    else:
        values = [value for value in re.findall(r"control 0x4001, value (\w+)",
                                                guest.trace()[since:]) if int(value, 16) & 0x200]
    levels = "".join("H" if int(value, 16) & 2 else "L" for value in values)
    return re.sub(r"(.)\1+", r"\1", levels).lstrip("L")


def test_the_list_names_the_adapter(guest):
    guest.shell("mkdir -p /dev/serial/by-id; ln -sf ../../ttyUSB0 /dev/serial/by-id/usb-A1")
    listed = guest.shell("tap485 -D")
    assert re.search(r"/dev/ttyS1 +built in", listed) and "ttyS2" not in listed
    assert re.search(r"ttyUSB0 .*USB 0403:6001, serial A1.*\n +/dev/serial/by-id/usb-A1", listed)


@on_both
def test_opening_sends_nothing_and_leaves_rts_low_and_echo_off(guest, port):
    since = len(guest.trace())
    watch(guest, port, "-b 9600")
    guest.ends[port].sendall(REQUEST + REPLY)
    assert [row["ok"] for row in wait_for_bytes(guest, REQUEST + REPLY)] == [True, True]
    assert rts_levels(guest, port, since) == "HL"  # the kernel raises it, once
    assert guest.shell("kill $!; wait $!; echo $?") == "0\n"
    assert guest.sent(port) == b""
    assert "-echo " in guest.shell(f"stty -a -F {DEVICES[port]}")


@pytest.mark.parametrize("port, line, told", [
    ("uart", "19200,8E1", ["baudrate=19200 parity='E' data=8 stop=1"]),
    ("uart", "1200,7O2", ["baudrate=1200 parity='O' data=7 stop=2"]),
    ("ftdi", "250000,8N2", ["baud rate 250000", "parity N, data bits 8, stop bits 2"]),
    ("ftdi", "9600,7E1", ["baud rate 9600", "parity E, data bits 7, stop bits 1"]),
])
def test_line_settings_reach_the_hardware(guest, port, line, told):
    since = len(guest.trace())
    watch(guest, port, f"-b {line}")
    assert all(words in guest.trace()[since:] for words in told)


def test_flow_control_left_by_another_program_is_turned_off(guest):
    guest.shell("stty -F /dev/ttyUSB0 crtscts ixon ixoff")
    watch(guest, "ftdi", "-b 9600")
    assert {"-crtscts", "-ixon", "-ixoff"} < set(guest.shell("stty -a -F /dev/ttyUSB0").split())


def test_a_rate_beyond_a_16550_is_refused(guest):
    assert re.search(r"921600 baud.*instead.*\n2\n",
                     guest.shell("tap485 /dev/ttyS1 -b 921600 --text; echo $?"))


def test_an_ftdi_is_set_to_low_latency_and_back(guest):
    timer = "/sys/bus/usb-serial/devices/ttyUSB0/latency_timer"
    guest.shell(f"echo 16 >{timer}")
    watch(guest, "ftdi", "-b 9600")
    assert guest.shell(f"cat {timer}") == "1\n"
    assert guest.shell(f"kill $!; wait; cat {timer}") == "16\n"


def test_a_break_is_a_flagged_zero(guest):
    """QEMU's FTDI tells of a break without its zero, which Linux ignores."""
    watch(guest, "uart", "-b 9600")
    guest.command("chardev-send-break", id="uart")
    row, = wait_for_bytes(guest, b"\0")
    assert any("break" in problem for problem in row["problems"])


@on_both
def test_a_second_tap485_is_refused_without_touching_the_lines(guest, port):
    watch(guest, port, "-b 9600")
    since = len(guest.trace())
    assert "in use by tap485" in guest.shell(f"tap485 {DEVICES[port]} --text")
    assert rts_levels(guest, port, since) == ""


@on_both
def test_rts_is_high_only_while_sending(guest, port):
    since = len(guest.trace())
    guest.shell(f"tap485 send {DEVICES[port]} --rts high --hex 09 03 00 10 00 02")
    assert guest.sent(port) == REQUEST
    assert rts_levels(guest, port, since) == "HLHL"


def test_after_a_replug_it_carries_on_with_its_settings(guest):
    watch(guest, "ftdi", "-b 250000")
    guest.ends["ftdi"].sendall(REQUEST)
    wait_for_bytes(guest, REQUEST)
    guest.unplug()
    guest.wait_until("grep -q 'was unplugged' /tmp/err")
    since = len(guest.trace())
    guest.plug()
    guest.wait_until("grep -q 'is back' /tmp/err")
    guest.ends["ftdi"].sendall(REPLY)
    wait_for_bytes(guest, REQUEST + REPLY)
    assert "baud rate 250000" in guest.trace()[since:] and guest.sent("ftdi") == b""
