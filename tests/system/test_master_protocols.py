"""--protocol: the master in Modbus ASCII and Modbus/TCP, against pymodbus, mbpoll and scripts."""
import contextlib
import os
import select
import socket
import struct
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from harness import ROOT, TAP485, rows, rtu, run, wait_for
from stand_in import talk
from test_peers import shared_pair
from wire import Watcher, Wire

TCP = ("--protocol", "tcp")


def mbap(number, body):
    return struct.pack(">HHH", number, 0, len(body)) + body


def ascii_frame(body):
    return b":" + (body + bytes([-sum(body) & 255])).hex().upper().encode() + b"\r\n"


def pymodbus(port, framing):
    return subprocess.Popen([sys.executable, "-B", ROOT / "tests/system/modbus_server.py",
                             str(port), framing], stderr=subprocess.DEVNULL)


@contextlib.contextmanager
def pymodbus_on_loopback(framing):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with pymodbus(port, framing) as server:
        try:
            listening = f"0100007F:{port:04X} 00000000:0000 0A"
            wait_for(lambda: listening in Path("/proc/net/tcp").read_text(), "pymodbus")
            yield port
        finally:
            server.kill()


def registers(number, body):
    """Register N holds N, and every write is confirmed."""
    unit, fc, first, count = struct.unpack_from(">BBHH", body)
    if fc != 3:
        return mbap(number, body[:6])
    return mbap(number, struct.pack(f">BBB{count}H", unit, 3, 2 * count,
                                    *range(first, first + count)))


@contextlib.contextmanager
def scripted(script=registers):
    """A Modbus/TCP server. `script` gives the bytes to send back, or None to hang up."""
    requests = []

    def serve():
        with contextlib.suppress(OSError):
            while True:
                with server.accept()[0] as client:
                    while data := client.recv(600):
                        requests.append(data)
                        reply = script(int.from_bytes(data[:2], "big"), data[6:])
                        if reply is None:
                            break
                        client.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield f"tcp://127.0.0.1:{server.getsockname()[1]}", requests
        finally:
            server.shutdown(socket.SHUT_RDWR)
            thread.join()


def ask(command, port, *args):
    return rows(command, port, "--listen", 0, "--timeout", 10, *args)


def read(port, *args):
    return [value["value"] for row in ask("read", port, *args) if row["dir"] == "reply"
            for value in row["values"]]


def exercise(port, framing):
    how = ("--protocol", framing)
    assert read(port, 7, 2, 2, *how) == [102, 103]
    talk("write", port, 7, 5, 4660, *how)
    talk("write", port, 7, 10, -12.5, "--type", "f32", *how)
    talk("write", port, 7, "coil:1", 0, 1, 0, *how)
    assert read(port, 7, "0-99", *how)[5:12] == [4660, 106, 107, 108, 109, 0xc148, 0]
    assert read(port, 7, "coil:0-4", *how) == [1, 0, 1, 0, 1]
    assert "code 2" in talk("read", port, 7, 500, *how, status=1).err
    assert ask("send", port, "--hex", "07 04 0004 0001", *how)[1]["values"][0]["value"] == 104
    assert [each["addr"] for each in ask("scan", port, "-a", 7, *how)] == [7]


def test_pymodbus_as_a_tcp_server_agrees_with_mbpoll(tmp_path):
    with pymodbus_on_loopback("tcp") as port:
        def mbpoll(*args):
            return subprocess.check_output(["mbpoll", "-m", "tcp", "-p", str(port), "-0", "-1",
                                            "-o", "5", "-a", "7", "127.0.0.1", *args], text=True)

        url = f"tcp://127.0.0.1:{port}"
        exercise(url, "tcp")
        assert "[5]: \t4660" in mbpoll("-r", "5")
        mbpoll("-r", "20", "77")
        live = ask("read", url, 7, 20, *TCP, "-w", tmp_path / "tcp.pcap")
        assert live[1]["values"][0]["value"] == 77 and rows(tmp_path / "tcp.pcap") == live


def test_pymodbus_in_ascii_on_a_pty(wire, tmp_path):
    with Wire(tmp_path / "device") as end, pymodbus(end.path, "ascii") as server:
        try:
            wait_for(lambda: end.send(ascii_frame(bytes.fromhex("07 03 0000 0001"))) or
                     select.select([end.fd], [], [], 0.5)[0], "pymodbus")
            while select.select([end.fd], [], [], 0.3)[0]:
                os.read(end.fd, 4096)
            with shared_pair(wire, end):
                exercise(wire.path, "ascii")
        finally:
            server.kill()


@pytest.mark.parametrize("reply", [b"", None, mbap(0x0103, b"\0\x80\1")])
@pytest.mark.parametrize("command", [("read", 1, 0), ("write", 1, 0, 5), ("scan", "-a", 1)])
def test_rtu_to_a_tcp_server_suggests_the_option(reply, command):
    with scripted(lambda *_: reply) as (url, _):
        done = subprocess.run([TAP485, command[0], url, *map(str, command[1:]),
                               "--listen", "0", "--timeout", "0.1", "--retries", "0"],
                              capture_output=True, text=True)
    assert done.returncode and "--protocol tcp" in done.stderr and "A and B" not in done.stderr


def test_each_request_has_a_new_id_and_a_late_reply_is_not_taken_for_it():
    def late(number, body):
        stale = mbap(number - 1, bytes.fromhex("01 03 02 dead"))
        return b"" if number == 1 else stale + registers(number, body)

    with scripted(late) as (url, requests):
        assert read(url, 1, 9, *TCP, "--timeout", 0.5, "--retries", 5) == [9]
    assert requests[:2] == [mbap(n, bytes.fromhex("01 03 0009 0001")) for n in (1, 2)]


@pytest.mark.parametrize("command", [("read", 1, 0), ("write", 1, 0, 5, "--blind")])
def test_a_reply_with_another_id_is_no_answer(command):
    with scripted(lambda number, body: registers(number + 50, body)) as (url, requests):
        done = talk(command[0], url, *command[1:], *TCP, "--timeout", 0.5, status=1)
    assert "another transaction id" in done.err
    assert len(requests) == (2 if command[0] == "read" else 1)


def test_unit_0_is_read_freely_and_written_only_with_force():
    with scripted() as (url, requests):
        assert read(url, 0, 4, *TCP) == [4]
        assert "broadcast" in talk("write", url, 0, 4, 4, *TCP, status=2).err
        assert len(requests) == 1
        assert "is now 4" in talk("write", url, 0, 4, 4, *TCP, "--force").err


@pytest.mark.parametrize("args, reason", [
    (("send", "--hex", "01 08 0004 0000"), "--force"),
    (("send", "--hex", mbap(9, bytes.fromhex("01 08 0004 0000")).hex()), "--force"),
    (("send", "--hex", rtu("00 06 0001 0002").hex()), "broadcast"),
    (("send", "--no-crc", "--hex", 2 * mbap(9, bytes.fromhex("01 03 0000 0001")).hex()), "valid"),
    (("write", 1, "temperature", 20, "--device", "1=nhr-ws5x"), "read-only"),
    (("write", 1, "alarm1_limit", 20), "--device"),
    (("send", "IRD"), "Modbus/TCP"),
    (("scan", "-a", "vc26h"), "Modbus/TCP"),
])
def test_what_is_unsafe_is_not_sent(args, reason):
    with scripted() as (url, requests):
        assert reason in talk(args[0], url, *args[1:], *TCP, status=2).err
    assert not requests


def test_hex_is_framed_once_however_it_is_given():
    body = bytes.fromhex("01 03 0000 0002")
    with scripted() as (url, requests):
        for given in (body, rtu(body.hex()), mbap(1, body)):
            talk("send", url, "--hex", given.hex(), *TCP)
    assert requests == [mbap(1, body)] * 3


def test_a_function_that_tap485_does_not_know_can_be_the_first_request():
    with scripted(lambda number, body: mbap(number, body + b"\1\2\3")) as (url, _):
        found = ask("send", url, "--hex", "01 65 07", *TCP)
    assert [(row["proto"], row["fc"]) for row in found] == [("modbus-tcp", 0x65)] * 2


def test_a_scan_lists_only_what_a_gateway_reaches():
    def gateway(number, body):
        code = 1 if body[0] == 3 else 11
        return mbap(number, bytes([body[0], body[1] | 0x80, code]))

    with scripted(gateway) as (url, _):
        assert [each["addr"] for each in ask("scan", url, "-a", "0-5", *TCP)] == [3]
        assert "only a gateway" in talk("scan", url, "-a", "4", *TCP, status=1).err


def test_another_master_in_ascii_stops_us(wire):
    stop = threading.Event()

    def poll():
        while not stop.wait(0.05):
            wire.send(ascii_frame(bytes.fromhex("05 03 0000 0001")))

    thread = threading.Thread(target=poll)
    thread.start()
    try:
        done = run("read", wire.path, 1, 0, "--protocol", "ascii", "--listen", 10, status=1)
    finally:
        stop.set()
        thread.join()
    assert "another master" in done.err


def test_a_log_comes_through_a_gateway_in_pages_that_fit():
    when = 1798000000
    replies = {0x30: struct.pack(">HIII", 12, 2, when, when + 60),
               0x31: struct.pack(">HI12xI12x", 32, when, when + 60),
               0x33: b"\xff\xff\0\5"}

    with scripted(lambda number, body: mbap(number, body[:2] + replies[body[1]])) as (url, sent):
        assert len(ask("logs", url, 1, *TCP)) == 2
    assert [request[7] for request in sent] == [0x30, 0x31, 0x33]


def test_replay_converts_requests_and_answers_in_the_framing_asked(tmp_path):
    capture, body = tmp_path / "site.txt", bytes.fromhex("01 03 0004 0001")
    capture.write_text(f"{rtu(body.hex()).hex(' ')}\n{rtu('01 03 02 1234').hex(' ')}\n")
    with scripted() as (url, requests):
        run("replay", capture, url, *TCP, "--requests", "--force", "--listen", 0)
        assert wait_for(lambda: requests, "the request") == [mbap(1, body)]
    for framing in ("tcp", "ascii"):
        link = tmp_path / framing
        with Watcher("replay", capture, "--respond", "--link", link, ready="answering") as device:
            assert read(link, 1, 4, "--protocol", framing) == [0x1234]
            device.stop()


def test_the_option_is_checked(wire):
    assert "rtu|ascii|tcp" in run("read", wire.path, 1, 0, "--protocol", "udp", status=2).err
    assert "--active" in run(wire.path, *TCP, status=2).err


def test_the_screens_write_over_tcp_after_asking(terminal):
    with scripted() as (url, requests):
        terminal.start(url, "--active", *TCP)
        terminal.enter(":write 1 4 4")
        terminal.see("Write holding 4 on device 1?", "00 02 00 00 00 06 01 06 00 04 00 04")
        assert len(requests) == 1
        terminal.keys("y")
        terminal.see("is now 4")
        terminal.quit()
