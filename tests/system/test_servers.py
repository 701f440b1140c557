"""tcp:// and rfc2217://, against a real ser2net on loopback."""
import contextlib
import json
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from harness import rtu, run, wait_for
from wire import REPLY, REQUEST, Watcher, free_port, wire_bytes

ACCEPTERS = {"tcp": "tcp", "rfc2217": "telnet(rfc2217),tcp"}
MODES = [*ACCEPTERS.items(), ("tcp", "telnet,tcp"), ("tcp", "telnet(rfc2217),tcp")]

# The banner and options of the configuration that Debian ships.
BANNER = r"\r\nser2net port \p device \d [\B] (Debian GNU/Linux)\r\n\r\n"
STOCK = {"banner": BANNER, "kickolduser": "true", "telnet-brk-on-sync": "true"}


@contextlib.contextmanager
def ser2net(wire, scheme, port, accepter=None, options=None):
    config = wire.path.parent / "ser2net.yaml"
    config.write_text(f"connection: &bus\n"
                      f"  accepter: {accepter or ACCEPTERS[scheme]},127.0.0.1,{port}\n"
                      f"  connector: serialdev,{wire.path},2400n81,local\n  options:\n" +
                      "".join(f"    {k}: {v}\n" for k, v in (options or STOCK).items()))
    program = shutil.which("ser2net") or "/usr/sbin/ser2net"
    with subprocess.Popen([program, "-n", "-u", "-c", config]) as server:
        try:
            listening = f"0100007F:{port:04X} 00000000:0000 0A"
            wait_for(lambda: listening in Path("/proc/net/tcp").read_text(), "ser2net")
            yield f"{scheme}://127.0.0.1:{port}"
        finally:
            server.kill()


def hear_an_exchange(tap, wire):
    """The server flushes its port at some time after it has accepted us."""
    before = len(tap.rows())
    wait_for(lambda: wire.send(REQUEST + REPLY) or
             REQUEST + REPLY in wire_bytes(tap.rows()[before:]), "an exchange")


@pytest.mark.parametrize("scheme, baud", [("tcp", 2400), ("rfc2217", 19200)])
def test_listening_and_reconnecting(wire, scheme, baud):
    port = free_port()
    with contextlib.ExitStack() as stack:
        with ser2net(wire, scheme, port) as url:
            tap = stack.enter_context(Watcher(url, "-b", 19200, "--json"))
            wait_for(lambda: wire.baud() == baud, "the rate")
            hear_an_exchange(tap, wire)
        tap.wait_to_say("lost the connection")
        subprocess.run(["stty", "-F", wire.path, "300"], check=True)
        with ser2net(wire, scheme, port):
            tap.wait_to_say("is back")
            wait_for(lambda: wire.baud() == baud, "the rate again")
            hear_an_exchange(tap, wire)
            tap.stop()
    assert wire.is_silent()


@pytest.mark.parametrize("scheme, accepter", MODES)
def test_a_register_is_read_through_the_server(wire, scheme, accepter):
    """FF is Telnet's escape, and it treats CR specially outside binary mode."""
    with ser2net(wire, scheme, free_port(), accepter) as url, \
            Watcher("read", url, 13, 255, 2, "--listen", "0.1", "--timeout", "30s", "--json",
                    ready=None) as tap:
        assert wire.receive(8) == rtu("0d 03 00ff 0002")
        wire.send(rtu("0d 03 04 ffff 0d00"))
        tap.finish()
        assert [value["value"] for value in tap.rows()[-1]["values"]] == [0xffff, 0x0d00]


@pytest.mark.parametrize("scheme, accepter", MODES)
def test_an_idle_bus_behind_a_banner_is_idle(wire, scheme, accepter):
    with ser2net(wire, scheme, free_port(), accepter) as url:
        done = run(url, "--duration", "200ms", "--json")
    assert done.out == "" and "(Debian GNU/Linux)" in done.err and wire.is_silent()


@pytest.mark.parametrize("scheme, accepter", MODES[:3])
def test_a_port_in_use_is_named_as_such(wire, scheme, accepter):
    with ser2net(wire, scheme, free_port(), accepter, {"kickolduser": "false"}) as url, \
            Watcher(url):
        done = run("read", url, 9, 0, status=2)
    assert '"Port already in use"' in done.err and "other client" in done.err


def test_a_server_without_its_adapter_is_quoted(wire):
    with ser2net(wire, "tcp", free_port()) as url:
        wire.unplug()
        assert "Device open failure" in run(url, status=2).err


@pytest.mark.parametrize("greeting, traffic", [
    (b"Welcome to the serial server\r\n-----\r\n", rtu("0a 03 0000 0001")),
    (b"\r\nser2net port 2000\r\n\r\n", b":010300000001FB\r\n"),
    (b"", b"#*IRD\r\n"),
    (b"", b"ST,GS,+  12.5kg\r\n"),
    (b"", b"\xff\xfe\x00" + REQUEST),
    (b"", b"\xff" + rtu("fd 03 00ff 0001")),
])
def test_the_first_bytes_of_the_bus_are_neither_lost_nor_answered(greeting, traffic):
    with socket.create_server(("127.0.0.1", 0)) as server, \
            Watcher(f"tcp://127.0.0.1:{server.getsockname()[1]}", "--json", ready=None) as tap:
        connection, _ = server.accept()
        with connection:
            connection.sendall(greeting + traffic)
            wait_for(lambda: len(wire_bytes(tap.rows())) >= len(traffic), "the traffic")
            tap.stop()
            assert wire_bytes(tap.rows()) == traffic and connection.recv(99) == b""
        assert ("banner" in tap.err()) == bool(greeting)


def test_a_late_greeting_is_no_traffic():
    with socket.create_server(("127.0.0.1", 0)) as server, \
            Watcher(f"tcp://127.0.0.1:{server.getsockname()[1]}", "--json") as tap:
        connection, _ = server.accept()
        with connection:
            connection.sendall(b"\xff\xfb\x03\xff\xfd\x00\r\nser2net port 2000\r\n\r\n" +
                               REQUEST + REPLY.replace(b"\xff", b"\xff\xff"))
            assert wire_bytes(tap.wait_for_rows(2)) == REQUEST + REPLY


def test_the_rate_behind_plain_tcp_is_unknown():
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        with Watcher(url) as tap:
            assert "unknown rate" in tap.err()
        done = run("report", url, "--duration", "50ms", "--json", status=1)
        assert "baud" not in json.loads(done.out)["line"]


def test_a_plain_server_with_traffic_is_sent_no_telnet():
    with socket.create_server(("127.0.0.1", 0)) as server, \
            Watcher(f"rfc2217://127.0.0.1:{server.getsockname()[1]}", ready=None) as tap:
        connection, _ = server.accept()
        with connection:
            connection.sendall(REQUEST)
            tap.finish(2)
            with contextlib.suppress(ConnectionResetError):
                assert connection.recv(99) == b""
        assert "does not support RFC 2217" in tap.err()


def test_a_server_that_is_off_is_an_error():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        done = run(f"tcp://127.0.0.1:{unheard.getsockname()[1]}", status=2)
    assert "Connection refused" in done.err


@pytest.mark.parametrize("url", ["tcp://127.0.0.1", "tcp://:502", "tcp://127.0.0.1:70000",
                                 "tcp://127.0.0.1:x", "rfc2217://"])
def test_a_wrong_url_shows_the_right_form(url):
    assert "tcp://HOST:PORT" in run(url, status=2).err
