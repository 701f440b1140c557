"""A capture put back on a pty, as it was or as answers."""
import socket
import time

import pytest

from harness import rtu, run
from wire import Watcher

READ, WRITE = rtu("09 03 0010 0003"), rtu("09 06 0005 0001")
COILS = rtu("09 01 0000 000c")
FIRST, SECOND = rtu("09 03 06 0001 0002 0003"), rtu("09 03 06 0004 0005 0006")
FRAMES = [READ, FIRST, WRITE, WRITE, READ, SECOND, COILS, rtu("09 01 02 a5 0f"),
          b"#*ONL\r\n", b"#*\x06\0\r\n"]


@pytest.fixture
def capture(tmp_path):
    path = tmp_path / "site.hex"
    path.write_text("# line 19200 8N1\n" + "".join(
        f"{1 + number // 2 * 0.4 + number % 2 * 0.03:.3f} {frame.hex(' ')}\n"
        for number, frame in enumerate(FRAMES)))
    return path


def test_it_plays_every_byte_no_sooner_than_it_came(capture, wire):
    began = time.monotonic()
    run("replay", capture, wire.path, "--listen", 0, "--speed", 2)
    assert time.monotonic() - began >= 0.8
    assert wire.receive(sum(map(len, FRAMES))) == b"".join(FRAMES)
    assert wire.is_silent() and wire.baud() == 19200


def test_it_can_play_only_the_requests(capture, wire):
    run("replay", capture, wire.path, "--listen", 0, "--speed", "max", "--requests", "-b", 4800)
    assert wire.receive(sum(map(len, FRAMES[::2]))) == b"".join(FRAMES[::2])
    assert wire.is_silent() and wire.baud() == 4800


def test_what_is_no_pty_needs_force(capture):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        assert "--force" in run("replay", capture, port, status=2).err
        with server.accept()[0] as client:
            assert client.recv(100) == b""
        run("replay", capture, port, "--force", "--listen", 0, "--speed", "max")
        with server.accept()[0] as client:
            assert client.makefile("rb").read() == b"".join(FRAMES)


def test_it_does_not_play_over_another_master(capture, wire):
    with Watcher("replay", capture, wire.path, "--listen", 30, ready="using") as replay:
        wire.send(READ + FIRST)
        replay.finish(1)
    assert wire.is_silent()


def test_it_answers_from_the_capture_and_makes_nothing_up(capture, wire):
    with Watcher("replay", capture, wire.path, "--respond", ready="answering") as replay:
        for request, reply in [
                (READ, FIRST), (READ, SECOND), (READ, FIRST), (WRITE, WRITE), (WRITE, WRITE),
                (rtu("09 03 0011 0002"), rtu("09 03 04 0005 0006")),
                (rtu("09 01 0002 0007"), rtu("09 01 01 69")),
                (b":090300100001E3\r\n", b":0903020001F1\r\n"),
                (b"#*ONL\r\n", b"#*\x06\0\r\n")]:
            wire.send(request)
            assert wire.receive(len(reply)) == reply
        wire.send(rtu("09 03 0012 0002"))
        replay.wait_to_say("no answer to 09 03 00 12")
        replay.stop()
    assert wire.is_silent()


def test_it_does_not_answer_its_own_echo(capture, wire):
    with Watcher("replay", capture, wire.path, "--respond", ready="answering") as replay:
        for request, reply in [(READ, FIRST), (WRITE, WRITE), (READ, SECOND)]:
            wire.send(request)
            assert wire.receive(len(reply)) == reply
            wire.send(reply)
            time.sleep(0.1)  # room for the wrong answer to come
        replay.stop()
    assert wire.is_silent()


def test_it_makes_its_own_pty_for_a_master(capture, tmp_path):
    link = tmp_path / "link"
    with Watcher("replay", capture, "--respond", "--link", link, ready="answering"):
        assert "16: 1 2 3" in run("read", link, 9, 16, 3, "--listen", 0, "--timeout", 10).out
