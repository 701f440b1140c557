"""What befalls a long run: kills, full disks, stuck and closed pipes, hang-ups and unplugging."""
import json
import os
import resource
import signal
import subprocess

import pytest

from harness import rows, rtu, run, wait_for
from wire import REPLY, REQUEST, Watcher, exchange, preloading, traffic, wire_bytes


@pytest.fixture
def capture(tmp_path):
    return tmp_path / "site.pcap"


def wait_until_recorded(capture, frame):
    wait_for(lambda: frame in capture.read_bytes(), "the frame in the capture")


def test_after_kill_9_the_capture_opens_whole(wire, capture):
    with Watcher(wire.path, "-b", 9600, "-w", capture) as tap:
        wire.send(traffic(50))
        wait_until_recorded(capture, exchange(49)[1])
        tap.stop(-signal.SIGKILL, by=signal.SIGKILL)
    assert wire_bytes(rows(capture)) == traffic(50)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_completes_the_capture_even_when_it_comes_twice(wire, capture, number):
    with Watcher(wire.path, "-b", 9600, "-w", capture, "--json") as tap:
        wire.send(REQUEST + REPLY[:3])
        tap.wait_for_rows(1)
        tap.process.send_signal(number)
        tap.stop(by=number)
    assert wire_bytes(rows(capture)) == REQUEST + REPLY[:3]


def test_under_nohup_a_hang_up_changes_nothing(wire):
    with Watcher(wire.path, "-b", 9600, "--json",
                 preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)) as tap:
        tap.process.send_signal(signal.SIGHUP)
        for count in (1, 2, 3):
            wire.send(REQUEST)
            tap.wait_for_rows(count)
        tap.stop()


@pytest.mark.parametrize("view", [[], ["--text"]], ids=["screens", "lines"])
def test_a_lost_terminal_ends_the_run_with_its_capture_whole(wire, capture, view):
    ssh, terminal = os.openpty()
    name = os.ttyname(terminal)
    with Watcher(wire.path, "-b", 9600, "-w", capture, *view, ready=None, env={"TERM": "xterm"},
                 stdin=terminal, stdout=terminal, stderr=terminal, start_new_session=True,
                 preexec_fn=lambda: os.close(os.open(name, os.O_RDWR))) as tap:
        os.close(terminal)
        os.read(ssh, 1)
        wire.send(REQUEST + REPLY)
        wait_until_recorded(capture, REPLY)
        os.close(ssh)
        tap.finish()
    assert wire_bytes(rows(capture)) == REQUEST + REPLY


def test_a_full_disk_is_told_the_watch_goes_on_and_so_does_the_capture_later(wire, capture):
    with Watcher(wire.path, "-b", 9600, "--json", "-w", capture, stdout=subprocess.PIPE) as tap:
        def play(frame):
            wire.send(frame)
            assert json.loads(tap.process.stdout.readline())["hex"] == frame.hex()

        _, most = resource.prlimit(tap.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(tap.process.pid, resource.RLIMIT_FSIZE, (2000, most))
        for number in range(40):
            for frame in exchange(number):
                play(frame)
        tap.wait_to_say("NOT RECORDING")
        resource.prlimit(tap.process.pid, resource.RLIMIT_FSIZE, (most, most))
        wait_for(lambda: play(REQUEST) or play(REPLY) or "again" in tap.err(), "recovery")
        tap.stop(2)
        assert "the capture lacks rows" in tap.err()
    kept = rows(capture)
    assert kept[0]["hex"] == exchange(0)[0].hex() and kept[-1]["hex"] == REPLY.hex()


def test_a_full_disk_under_a_file_s_output_is_an_error(tmp_path):
    (tmp_path / "a.bin").write_bytes(traffic(3))
    assert "No space left" in run(tmp_path / "a.bin", "-w", "/dev/full", status=2).err
    with open("/dev/full", "wb") as full, \
            Watcher(tmp_path / "a.bin", stdout=full, ready="No space left") as tap:
        tap.finish(2)


@pytest.mark.parametrize("output", [["--json"], ["-w", "-"]], ids=["lines", "capture"])
def test_a_closed_pipe_ends_the_run_even_on_a_quiet_bus(wire, output):
    with Watcher(wire.path, "-b", 9600, *output, stdout=subprocess.PIPE) as tap:
        wire.send(REQUEST)
        tap.process.stdout.read(1)
        tap.process.stdout.close()
        tap.finish()
        assert "cannot" not in tap.err()


def test_a_closed_pipe_does_not_cut_short_the_copy_of_a_file(tmp_path, capture):
    (tmp_path / "a.bin").write_bytes(traffic(5000))
    with Watcher(tmp_path / "a.bin", "-w", capture, ready=None, stdout=subprocess.PIPE) as tap:
        tap.process.stdout.close()
        tap.finish()
    assert wire_bytes(rows(capture)) == traffic(5000)


def test_a_full_pipe_of_lines_holds_up_neither_the_capture_nor_the_exit(wire, capture):
    with Watcher(wire.path, "-b", 9600, "--json", "-w", capture, stdout=subprocess.PIPE) as tap:
        wire.send(traffic(3000))
        wait_until_recorded(capture, exchange(2999)[1])
        tap.stop(by=signal.SIGTERM)
        assert "were not printed" in tap.err()
    assert wire_bytes(rows(capture)) == traffic(3000)


def test_a_capture_in_a_full_pipe_is_waited_for_until_a_second_signal(wire):
    with Watcher(wire.path, "-b", 9600, "-w", "-", stdout=subprocess.PIPE) as tap:
        wire.send(traffic(6000))
        tap.process.send_signal(signal.SIGINT)
        tap.wait_to_say("still writing the capture")
        tap.stop(-signal.SIGINT)


@pytest.mark.parametrize("output", [["--json"], ["-w", "-"]], ids=["lines", "capture"])
def test_a_pipe_that_was_full_gets_everything_in_the_end(wire, tmp_path, output):
    frames = [rtu("09 03 0000 0064"), rtu("09 03 c8" + "1234" * 100)] * 3000
    with Watcher(wire.path, "-b", 9600, "-c", len(frames), *output, env={"TMPDIR": str(tmp_path)},
                 stdout=subprocess.PIPE) as tap:
        wire.send(b"".join(frames))  # returns only once it has been read
        printed = tap.process.stdout.read()
        tap.finish()
    found = rows("-", stdin=printed) if "-w" in output else map(json.loads, printed.splitlines())
    assert [row["hex"] for row in found] == [frame.hex() for frame in frames]


def test_after_an_unplug_it_waits_and_carries_on(wire, capture):
    with Watcher(wire.path, "-b", 4800, "--json", "-w", capture) as tap:
        for replugs in (1, 2):
            wire.send(REQUEST + REPLY)
            tap.wait_for_rows(2 * replugs)
            wire.unplug()
            tap.wait_to_say("waiting for it", replugs)
            wire.plug()
            tap.wait_to_say("is back", replugs)
            assert wire.baud() == 4800
        wire.unplug()
        tap.stop()
    assert wire_bytes(rows(capture)) == (REQUEST + REPLY) * 2


def test_a_step_of_the_wall_clock_bends_no_time(wire, tmp_path):
    step = tmp_path / "step"
    with Watcher(wire.path, "-b", 9600, "--json",
                 env=preloading("clock_step", CLOCK_STEP=step)) as tap:
        wire.send(REQUEST)
        tap.wait_for_rows(1)
        step.touch()
        wire.send(REPLY + REPLY[:3])
        request, reply, _ = tap.wait_for_rows(3)
    assert -1 < reply["time"] - request["time"] < 60
