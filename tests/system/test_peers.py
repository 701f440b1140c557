"""Real programs all round: mbpoll polls pymodbus, tap485 listens, and tshark reads or runs it."""
import contextlib
import json
import os
import select
import subprocess
import sys
import threading

import pytest

from harness import ENV, ROOT, TAP485, rows, run, wait_for
from stand_in import talk
from wire import REPLY, REQUEST, Watcher, Wire


@contextlib.contextmanager
def shared_pair(*wires):
    """What any of them sends, all the others hear."""
    stop, stopper = os.pipe()

    def carry():
        while stop not in (ready := select.select([stop, *(w.fd for w in wires)], [], [])[0]):
            data = os.read(ready[0], 4096)
            for other in reversed(wires):
                if other.fd != ready[0]:
                    other.send(data)

    carrier = threading.Thread(target=carry)
    carrier.start()
    try:
        yield
    finally:
        os.close(stopper)
        carrier.join()
        os.close(stop)


def mbpoll(path, *args):
    return subprocess.run(["mbpoll", "-m", "rtu", "-b", "9600", "-P", "none", "-0", "-1", "-o", "5",
                           "-a", "7", path, *args], capture_output=True, text=True)


@pytest.fixture
def device(tmp_path):
    with Wire(tmp_path / "device") as end, subprocess.Popen(
            [sys.executable, "-B", ROOT / "tests/system/modbus_server.py", end.path]) as server:
        try:
            wait_for(lambda: end.send(bytes.fromhex("07 03 0000 0001 846c")) or
                     select.select([end.fd], [], [], 0.5)[0], "pymodbus")
            while select.select([end.fd], [], [], 0.3)[0]:
                os.read(end.fd, 4096)
            yield end
        finally:
            server.kill()


def poll_and_write(path):
    assert "[3]: \t103" in mbpoll(path, "-r", "2", "-c", "2").stdout
    assert mbpoll(path, "-r", "5", "4660").returncode == 0
    assert mbpoll(path, "-r", "6", "1", "2").returncode == 0
    assert mbpoll(path, "-t", "0", "-r", "0", "-c", "9").returncode == 0
    assert mbpoll(path, "-r", "500").returncode != 0


def check_rows(found):
    assert [(row["dir"], row["fc"]) for row in found] == \
        [(way, fc) for fc in (3, 6, 16, 1, 3) for way in ("request", "reply")]
    assert found[1]["values"] == [{"reg": 2, "value": 102}, {"reg": 3, "value": 103}]
    assert found[2]["values"] == [{"reg": 5, "value": 4660}]
    assert found[9]["error"]["code"] == 2


def test_mbpoll_and_pymodbus_are_overheard_and_tshark_reads_the_capture(wire, device, tmp_path):
    capture = tmp_path / "site.pcap"
    with Wire(tmp_path / "master") as master, shared_pair(master, device, wire), \
            Watcher(wire.path, "--json", "-w", capture, "-c", 10) as tap:
        poll_and_write(master.path)
        tap.finish()
        check_rows(tap.rows())
        assert rows(capture) == tap.rows()

    fields = ["modbus.func_code", "modbus.regval_uint16", "modbus.exception_code", "_ws.malformed"]
    dissected = subprocess.run(["tshark", "-r", capture, "-Tfields", *(f"-e{f}" for f in fields)],
                               capture_output=True, text=True, check=True).stdout
    table = [line.split("\t") for line in dissected.splitlines()]
    assert [row[0] for row in table] == "3 3 6 6 16 16 1 1 3 3".split()
    assert table[1][1] == "102,103" and table[9][2] == "2"
    assert not any(row[3] for row in table)


def test_mbpoll_reaches_pymodbus_through_the_proxy(wire, device, tmp_path):
    with shared_pair(wire, device), \
            Watcher(wire.path, "--proxy", tmp_path / "link", "--json") as tap:
        poll_and_write(tmp_path / "link")
        check_rows(tap.wait_for_rows(10))
        tap.stop()


def test_we_read_and_write_all_four_tables_of_pymodbus(wire, device):
    def read(*args):
        reply = json.loads(talk("read", wire.path, 7, *args, "--json").out.splitlines()[-1])
        return [value["value"] for value in reply["values"]]

    with shared_pair(wire, device):
        assert read(2, 2) == [102, 103] and read("input:4") == [104] and read("discrete:0") == [1]
        talk("write", wire.path, 7, 10, -12.5, "--type", "f32")
        talk("write", wire.path, 7, "coil:1", "off")
        talk("write", wire.path, 7, "coil:8", 0, 1, 0)
        assert read(10, 2) == [0xc148, 0] and read(10, "--type", "f32") == [-12.5]
        assert read("coil:0-11") == [1, 0, 1, 1, 1, 1, 1, 1, 0, 1, 0, 1]
        assert "code 2" in talk("read", wire.path, 7, 500, status=1).err
        found = rows("scan", wire.path, "--listen", 0, "--addresses", 7, "--timeout", 5)
        assert [(each["addr"], each.get("device")) for each in found] == [(7, None)]


@pytest.fixture
def tshark(tmp_path):
    """With tap485 as its only helper, and no network. As root it would ignore the folder."""
    alone = ["unshare", "--net", "--map-user=1000", "--map-group=1000"]
    if subprocess.run([*alone, "true"]).returncode:
        pytest.skip("user namespaces are not allowed here")
    folder = tmp_path / "extcap"
    folder.mkdir()
    (folder / "tap485").symlink_to(TAP485)
    return [*alone, "env", f"WIRESHARK_EXTCAP_DIR={folder}", f"HOME={tmp_path}", "tshark"]


def test_tshark_lists_the_interface_and_captures_through_it(wire, tshark):
    assert "tap485 (RS-485" in subprocess.check_output([*tshark, "-D"], text=True, env=ENV)
    with subprocess.Popen([*tshark, "-i", "tap485", "-o", f"extcap.tap485.port:{wire.path}",
                           "-o", "extcap.tap485.baud:4800", "-f", "reply", "-c", "2", "-l",
                           "-T", "fields", "-e", "modbus.func_code", "-e", "modbus.byte_cnt"],
                          stdout=subprocess.PIPE, text=True, env=ENV) as capture:
        try:
            wait_for(lambda: wire.baud() == 4800, "the rate from the dialog")
            wait_for(lambda: wire.send(REQUEST + REPLY) or capture.poll() is not None, "tshark")
            assert capture.stdout.read().splitlines() == ["3\t4"] * 2
        finally:
            capture.terminate()
    assert wire.is_silent()


def test_the_dialog_has_the_port_and_the_line_settings():
    dialog = run("--extcap-interface", "tap485", "--extcap-config").out
    assert all(f"{{call=--{name}}}" in dialog
               for name in ("port", "baud", "parity", "databits", "stopbits"))


def test_wireshark_can_ask_whether_a_filter_is_right():
    ask = ["--extcap-interface", "tap485", "--extcap-capture-filter"]
    assert run(*ask, "addr 3").out == "" and run(*ask, "addr (").out != ""
