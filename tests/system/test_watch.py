"""Watching a pty: rows, captures, line settings, two inputs and the proxy."""
import json
import os
import select
import subprocess
import termios
import time

from harness import rows, rtu, run, wait_for
from wire import REPLY, REQUEST, Watcher, Wire, exchange, traffic, wire_bytes


def test_rows_come_while_the_bus_is_quiet_and_nothing_is_sent(wire):
    with Watcher(wire.path, "-b", "19200,8E1", "--json") as tap:
        assert wire.baud() == 19200
        wire.send(REQUEST)
        tap.wait_for_rows(1)
        wire.send(REPLY)
        request, reply = tap.wait_for_rows(2)
        tap.stop()
        assert "19200 8E1" in tap.err() and "2 good frames, 0 bad" in tap.err()
    assert (request["dir"], reply["dir"], reply["request"]) == ("request", "reply", 1)
    assert abs(request["time"] - time.time()) < 60
    assert wire.is_silent()


def test_a_terminal_left_cooked_neither_echoes_nor_changes_bytes(wire):
    subprocess.run(["stty", "-F", wire.path, "sane", "ixon", "ixoff"], check=True)
    frame = rtu("09 03 08 0d0a 1113 0304 7fff")
    with Watcher(wire.path, "-b", 9600, "--json", "-c", 1) as tap:
        wire.send(frame)
        tap.finish()
        assert wire_bytes(tap.rows()) == frame
    assert wire.is_silent()
    assert not termios.tcgetattr(wire.far_end)[3] & termios.ECHO


def test_any_rate_can_be_set(wire):
    with Watcher(wire.path, "-b", 76800, "-s", 2):
        assert wire.baud() == 76800
        assert termios.tcgetattr(wire.fd)[2] & termios.CSTOPB


def test_a_truncated_frame_and_the_next_both_show_without_more_traffic(wire):
    with Watcher(wire.path, "-b", 9600, "--json") as tap:
        wire.send(REQUEST + REPLY[:4] + REQUEST)
        assert [row["ok"] for row in tap.wait_for_rows(3)] == [True, False, True]
        wire.send(REPLY[:4])
        assert tap.wait_for_rows(4)[3]["hex"] == REPLY[:4].hex()


def test_the_capture_shows_what_the_live_run_showed(wire, tmp_path):
    with Watcher(wire.path, "-b", 9600, "--json", "-w", tmp_path / "a.pcap") as tap:
        for number in range(5):
            wire.send(b"".join(exchange(number)) + (b"\x00" if number == 2 else b""))
            tap.wait_for_rows(2 * number + 2)
        tap.stop()
        assert rows(tmp_path / "a.pcap") == tap.rows()


def test_filter_and_count_apply_to_lines_and_capture_alike(wire, tmp_path):
    with Watcher(wire.path, "-b", 9600, "--json", "-f", "reply", "-c", 3,
                 "-w", tmp_path / "a.pcap") as tap:
        wire.send(traffic(10))
        tap.finish()
        replies = b"".join(exchange(number)[1] for number in range(3))
        assert wire_bytes(tap.rows()) == wire_bytes(rows(tmp_path / "a.pcap")) == replies


def test_rotation_keeps_the_last_files_each_complete(wire, tmp_path):
    ring = tmp_path / "ring"
    ring.mkdir()
    with Watcher(wire.path, "-b", 9600, "-q", "-c", 400, "-w", ring / "a.pcap",
                 "-C", "5k", "-W", 3) as tap:
        wire.send(traffic(200))
        tap.finish()
        assert tap.out() == ""
    pieces = sorted((wire_bytes(rows(path)) for path in ring.iterdir()), key=traffic(200).index)
    assert len(pieces) == 3 and traffic(200).endswith(b"".join(pieces))


def test_the_default_hunts_and_says_what_it_found(wire):
    with Watcher(wire.path, "--json") as tap:
        assert "looking for the line settings" in tap.err()
        wait_for(lambda: wire.send(REQUEST + REPLY) or "found 9600 8N1" in tap.err(), "the rate")
    assert wire.is_silent()


def test_an_idle_bus_wakes_nothing(wire, tmp_path):
    with Watcher(wire.path, "--json", "-w", tmp_path / "a.pcap") as tap:
        wire.send(REQUEST + REPLY)
        tap.wait_for_rows(2)

        def sleeps_for_a_second():
            before = tap.wakeups()
            time.sleep(1)
            return tap.wakeups() == before
        wait_for(sleeps_for_a_second, "a second without waking")


def test_two_inputs_are_the_two_directions_of_a_link(wire, tmp_path):
    with Wire(tmp_path / "back") as back, \
            Watcher("-i", wire.path, "-i", back.path, "-b", 9600, "--json") as tap:
        wire.send(REQUEST)
        tap.wait_for_rows(1)
        back.send(REPLY)
        request, reply = tap.wait_for_rows(2)
        assert (request["dir"], reply["dir"], reply["request"]) == ("request", "reply", 1)
        assert back.baud() == 9600 and back.is_silent() and wire.is_silent()


def test_the_proxy_passes_both_ways_and_follows_each_program_s_rate(wire, tmp_path):
    link = tmp_path / "link"
    with Watcher(wire.path, "--proxy", link, "--json") as tap:
        for baud in (19200, 4800):
            program = os.open(link, os.O_RDWR | os.O_NOCTTY)
            subprocess.run(["stty", str(baud)], stdin=program, check=True)
            os.write(program, REQUEST)
            assert wire.receive(len(REQUEST)) == REQUEST and wire.baud() == baud
            wire.send(REPLY)
            assert select.select([program], [], [], 30)[0] and os.read(program, 99) == REPLY
            os.close(program)
        assert [row["dir"] for row in tap.wait_for_rows(4)] == ["request", "reply"] * 2
        tap.stop()
    assert not link.is_symlink()


def test_a_link_is_replaced_only_once_its_maker_has_gone(wire, tmp_path):
    assert "something else is there" in run(wire.path, "--proxy", wire.path, status=2).err
    assert wire.path.is_symlink()
    with Watcher("sim", "--link", tmp_path / "link", ready="simulating"):
        assert "something else is there" in run("sim", "--link", tmp_path / "link", status=2).err
    assert (tmp_path / "link").is_symlink()
    with Watcher(wire.path, "--proxy", tmp_path / "link") as tap:
        tap.stop()


def test_the_proxy_s_link_replaces_no_file(wire, tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert "something else is there" in run(wire.path, "--proxy", tmp_path / "notes", status=2).err
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_report_on_a_silent_port_is_a_fault(wire):
    done = run("report", wire.path, "--duration", "200ms", "--json", status=1)
    assert [finding["id"] for finding in json.loads(done.out)["findings"]] == ["silent"]


def test_a_report_that_is_interrupted_covers_what_was_heard(wire, tmp_path):
    capture = tmp_path / "a.pcap"
    with Watcher("report", wire.path, "-b", 9600, "--duration", "1h", "--json",
                 "-w", capture) as tap:
        wire.send(REQUEST + REPLY)
        wait_for(lambda: REPLY in capture.read_bytes(), "the reply")
        tap.stop()
        assert [device["addr"] for device in json.loads(tap.out())["devices"]] == [9]


def test_a_busy_port_names_its_user_and_keeps_its_settings(wire):
    with Watcher(wire.path, "-b", 4800) as first:
        message = run(wire.path, "-b", 9600, status=2).err
        assert "busy" in message and f"tap485 (process {first.process.pid})" in message
        assert wire.baud() == 4800


def test_a_missing_port_points_to_the_list():
    assert "tap485 -D" in run("/dev/serial/by-id/no-such-adapter", status=2).err


def test_a_forbidden_port_names_the_group_to_join(wire):
    as_root = os.geteuid() == 0
    os.chown(wire.path, -1, 20 if as_root else -1)
    os.chmod(wire.path, 0o060)
    limits = ["setpriv", "--bounding-set=-all"] if as_root else []
    assert "usermod -aG" in run(wire.path, status=2, under=limits).err


def test_a_capture_is_never_written_to_a_port(wire, tmp_path):
    (tmp_path / "a.hex").write_text(REQUEST.hex(" "))
    assert "it is a port" in run(tmp_path / "a.hex", "-w", wire.path, status=2).err
    assert wire.is_silent()


def test_with_standard_output_closed_no_line_goes_to_the_port(wire, tmp_path):
    with Watcher(wire.path, "--proxy", tmp_path / "link", "-c", 1,
                 preexec_fn=lambda: os.close(1)) as tap:
        wire.send(REQUEST)
        tap.finish()
    assert wire.is_silent()
