"""read, write, send and scan against scripted devices: what goes on the wire, and what does not."""
import contextlib
import json
import threading
import time

import pytest

from harness import rtu, run, wait_for
from stand_in import Device, answer, talk
from wire import REPLY, REQUEST, Watcher


def values(done):
    rows = map(json.loads, done.out.splitlines())
    return [v["value"] for r in rows if r.get("dir") == "reply" for v in r.get("values", [])]


def ignore(device, request):
    pass


def test_a_long_read_is_split_between_values(wire):
    with Device(wire) as device:
        done = talk("read", wire.path, 9, 0, 70, "--type", "u32", "--order", "cdab", "--json")
    assert device.requests == [rtu("09 03 0000 007c"), rtu("09 03 007c 0010")]
    assert values(done) == [(n + 1) << 16 | n for n in range(0, 140, 2)]


def test_a_known_device_is_read_around_its_holes_and_within_its_limit(wire):
    with Device(wire, words={35: 1, 44: 2}) as device:
        talk("read", wire.path, 2, "0-51", "--device", "2=nhr-x32")
    asked = [range(r[3], r[3] + r[5]) for r in device.requests]
    assert max(map(len, asked)) <= 24
    assert {n for span in asked for n in span} >= {*range(2, 11), 12, *range(14, 41), 51}
    assert not {n for span in asked for n in span} & {0, 1, 11, 13}


@pytest.mark.parametrize("args, frame", [
    ([9, 5, -2], "09 06 0005 fffe"),
    ([9, 5, 7, "--function", 16], "09 10 0005 0001 02 0007"),
    ([9, 2, 0.356, "--type", "f32", "--order", "cdab"], "09 10 0002 0002 04 45a2 3eb6"),
    ([1, "alarm1_limit", 30.5, "--device", "1=nhr-ws5x"], "01 06 0028 0131"),
    ([1, "alarm1_source", "humidity", "--device", "1=nhr-ws5x"], "01 06 0020 0002"),
    ([2, 15, 2.79, "--device", "2=nhr-x32"], "02 10 000f 0001 02 0117"),
    ([2, 12, 132, "--device", "2=nhr-x32"], "02 10 000c 0001 02 0084"),
    ([3, 45, 2, 1, 0, 55.5, "--device", "3=ohr-ws10"],
     "03 10 002d 0005 0a 0002 0001 0000 022b 0000"),
    ([1, 48, 9, "--device", "1=nhr-ws5x", "--force"], "01 06 0030 0009"),
])
def test_a_write_is_one_frame_in_the_devices_dialect(wire, args, frame):
    with Device(wire, words={32: 1, 35: 2, 14: 4}) as device:
        talk("write", wire.path, *args)
    assert device.writes() == [rtu(frame)]


def test_the_bank_is_selected_first(wire):
    with Device(wire) as device:
        talk("write", wire.path, 3, "alarm_limit.humidity_1", 61.5, "--device", "3=ohr-ws10")
    assert device.writes() == [rtu("03 10 002d 0001 02 0002"), rtu("03 10 0030 0002 04 0267 0000")]


@pytest.mark.parametrize("command, args, words", [
    ("write", [1, "temperature", 5, "--device", "1=nhr-ws5x", "--force"], "read-only"),
    ("write", [1, 0, 5, "--device", "1=nhr-ws5x", "--raw"], "read-only"),
    ("write", [9, "input:0", 5], "read-only"),
    ("write", [1, 32, 7, "--device", "1=nhr-ws5x", "--force"], "out of range"),
    ("write", [1, 32, 7, "--device", "1=nhr-ws5x", "--raw"], "out of range"),
    ("write", [9, 0, 65536], "out of range"),
    ("write", [9, 65535, 1, 2], "too many"),
    ("write", [1, 70, 1, "--device", "1=nhr-ws5x"], "inside"),
    ("write", [1, "alarm1_limit", 5], "--device"),
    ("write", [1, 47, 1, 9, "--device", "1=nhr-ws5x"], "--force"),
    ("write", [1, 73, "0xaaaa", "--device", "1=nhr-ws5x"], "--force"),
    ("write", [2, 12, 1024, "--device", "2=nhr-x32"], "--force"),
    ("write", [3, "output_bank", 0, 1, 1000, "--device", "3=ohr-ws10"], "--force"),
    ("write", [0, 5, 1], "broadcast"),
    ("read", [0, 5], "broadcast"),
    ("read", [1, 73, "--device", "1=nhr-ws5x"], "only be written"),
    ("read", [1, "temprature", "--device", "1=nhr-ws5x"], "temperature"),
    ("read", [256, 0], "address"),
    ("read", [1, 65535, 2], "65535"),
    ("send", ["RST"], "--force"),
    ("send", ["MEC"], "--force"),
    ("send", ["OON", "on"], "--force"),
    ("send", ["--hex", b"#*RST\r\n".hex()], "--force"),
    ("send", ["--hex", "00 06 0001 0001"], "broadcast"),
    ("send", ["--hex", "03 42 01 0001 0002"], "--force"),
    ("send", ["--hex", "01 06 0049 aaaa", "--device", "1=nhr-ws5x"], "--force"),
    ("send", ["--hex", "01 0"], "not hex"),
    ("send", ["XYZ"], "ONL"),
    ("scan", ["--addresses", "0-3"], "1 to 255"),
])
def test_what_is_unsafe_or_wrong_sends_nothing(wire, command, args, words):
    assert words in talk(command, wire.path, *args, status=2).err
    assert wire.is_silent()


def test_only_a_write_that_could_be_dangerous_asks_what_the_device_is(wire):
    for args, probed in [([5, 1], False), ([48, 9], True), ([48, 9, "--force"], False)]:
        with Device(wire) as device:
            talk("write", wire.path, 9, *args)
        assert len(device.writes()) == 1 and (len(device.requests) > 3) == probed


def test_a_doubted_range_only_warns(wire):
    with Device(wire, words={35: 0}) as device:
        done = talk("write", wire.path, 2, 22, 1000, "--device", "2=nhr-x32")
    assert "warning" in done.err and device.words[22] == 1000


def test_a_broadcast_goes_once_and_awaits_nothing(wire):
    with Device(wire, ignore) as device:
        talk("write", wire.path, 0, 5, 1, "--force")
    assert device.requests == [rtu("00 06 0005 0001")]


@pytest.mark.parametrize("args, count", [([], 1), (["--retries", 1], 2)])
def test_a_write_is_retried_only_when_asked(wire, args, count):
    with Device(wire, lambda d, r: r[1] == 3 and answer(d, r)) as device:
        done = talk("write", wire.path, 9, 5, 1, "--timeout", 0.2, *args, status=1)
    assert len(device.writes()) == count and "may or may not" in done.err


def test_a_write_that_does_not_hold_is_told(wire):
    def clamp(device, request):
        answer(device, request)
        device.words[5] = min(device.words[5], 100)

    with Device(wire, clamp):
        assert "reads back as 100" in talk("write", wire.path, 9, 5, 500, status=1).err


@pytest.mark.parametrize("command, args, reply, words", [
    ("read", [9, 40001], rtu("09 83 02"), "40001 is 0"),
    ("write", [9, 5, 1, "--blind"], rtu("09 86 01"), "--function 16"),
    ("read", [9, 5, "--timeout", 1, "--retries", 0], rtu("08 03 02 0001"), "from address 8"),
    ("scan", ["-a", 9, "--timeout", 1, "--retries", 0], REPLY[:-1], "no answer could be read"),
])
def test_a_failure_names_its_likely_cause(wire, command, args, reply, words):
    with Device(wire, lambda d, r: d.send(reply)):
        assert words in talk(command, wire.path, *args, status=1).err


@pytest.mark.parametrize("sound", [0, 1])
def test_a_device_whose_answers_are_damaged_is_not_called_unknown(wire, sound):
    def cut(device, request):
        device.send(device.reply(request)[:None if len(device.requests) <= sound else -1])

    with Device(wire, cut) as device:
        done = talk("read", wire.path, 9, "temperature", "--timeout", 1, "--retries", 0, status=1)
    assert "damaged" in done.err and (sound or len(device.requests) == 1)


def test_an_echo_is_no_answer(wire):
    with Device(wire, lambda d, r: d.send(r)):
        talk("write", wire.path, 9, 5, 1, "--timeout", 0.3, status=1)
        talk("read", wire.path, 9, 5, "--timeout", 0.3, "--retries", 0, status=1)


@pytest.mark.parametrize("pause", [0, 0.05])
def test_the_answer_is_found_behind_the_echo(wire, pause):
    def echo(device, request):
        device.send(request)
        time.sleep(pause)
        refused = request == rtu("09 06 0006 0001")
        device.send(rtu("09 86 02") if refused else device.reply(request))

    with Device(wire, echo) as device:
        assert values(talk("read", wire.path, 9, 7, "--json")) == [7]
        talk("write", wire.path, 9, 5, 1)
        assert "refused" in talk("write", wire.path, 9, 6, 1, status=1).err
        assert "refused" in talk("write", wire.path, 9, 6, 1, "--blind", status=1).err
    assert len(device.writes()) == 3


@pytest.mark.parametrize("late", [0.6, 1.8])
def test_a_late_reply_is_not_the_next_answer(wire, late):
    """The first is within the quiet time after a timeout, and the second comes after the retry."""
    def slow_at_first(device, request):
        if len(device.requests) == 1:
            time.sleep(late)
        answer(device, request)

    with Device(wire, slow_at_first):
        done = talk("read", wire.path, 9, 0, 250, "--timeout", 0.3, "--retries", 5, "--json")
    rows = [json.loads(line) for line in done.out.splitlines()]
    assert {(v["reg"], v["value"]) for r in rows for v in r.get("values", [])} == {
        (n, n) for n in range(250)}


def test_a_twins_reply_is_not_the_next_answer(wire):
    with Device(wire, lambda d, r: d.send(d.reply(r) * 2)):
        done = talk("read", wire.path, 9, 0, 250, "--json")
    assert "share address 9" in done.err
    assert values(done) == 2 * list(range(125)) + 2 * list(range(125, 250))


def test_damage_is_asked_for_again_and_strays_are_ignored(wire):
    def noisy(device, request):
        reply = bytearray(device.reply(request))
        reply[4] ^= len(device.requests) == 1
        device.send(b"\0\xff" + reply + b"\0")

    with Device(wire, noisy) as device:
        assert values(talk("read", wire.path, 9, 3, 4, "--json", "--timeout", 2)) == [3, 4, 5, 6]
    assert len(device.requests) == 2


@pytest.mark.parametrize("given, sent", [
    (REQUEST[:-2], REQUEST),
    (REQUEST, REQUEST),
    (rtu("09 06 0005"), rtu("09 06 0005") + b"\0\0"),
])
def test_hex_gets_one_crc_even_if_its_data_looks_like_one(wire, given, sent):
    talk("send", wire.path, "--hex", given.hex(), "--timeout", 0.01, status=1)
    assert wire.receive(len(sent)) == sent and wire.is_silent()


def test_a_slow_function_is_given_its_time(wire):
    def sample(device, request):
        time.sleep(0.3)
        device.send(rtu("03 41 0832 0838"))

    with Device(wire, sample):
        talk("send", wire.path, "--hex", "034101", "--device", "3=ohr-ws10", "--timeout", 0.29)


def test_silence_is_kept_before_each_request(wire):
    with Device(wire) as device:
        talk("read", wire.path, 9, 0, "-n", 4, "--every", 0, "-b", 300)
    assert min(b - a for a, b in zip(device.times, device.times[1:])) >= 3.5 * 10 / 300


@contextlib.contextmanager
def other_master(wire, frames, period):
    stop = threading.Event()

    def poll():
        while not stop.wait(period):
            for frame in frames:
                wire.send(frame)

    thread = threading.Thread(target=poll)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.mark.parametrize("frames", [[REQUEST, REPLY], [REQUEST], [bytes(range(0x80, 0xb0))]])
def test_nothing_is_sent_on_a_busy_bus(wire, frames):
    with other_master(wire, frames, 0.1):
        for args in (["read", 5, 0], ["write", 5, 0, 1], ["scan"], ["send", "ONL"], ["logs", 1]):
            done = run(args[0], wire.path, *args[1:], "--listen", 30, status=1)
            assert "another master" in done.err
    assert wire.is_silent()


def test_a_slow_master_at_another_rate_is_heard_out(wire):
    """Only one of its polls falls within the first listening."""
    with other_master(wire, [bytes.fromhex("06 1e 00 00 00 fe 80 66 f8 f8")], 1.2):
        assert "another master" in run("read", wire.path, 5, 0, "--listen", 2, status=1).err
    assert wire.is_silent()


@pytest.mark.parametrize("frames", [[REQUEST, REPLY], [REQUEST]])
def test_who_insists_gets_the_idle_time(wire, frames):
    with Device(wire), other_master(wire, frames, 0.3):
        assert values(run("read", wire.path, 5, 7, "--force", "--json", "--retries", 5)) == [7]


@pytest.mark.parametrize("args, line", [
    (["onl"], "ONL"),
    (["INS", "tc", "K", "manual", "23.5"], "INS322+23.5"),
    (["OUS", "DCV", "10V"], "OUS02000000"),
    (["RD?", 7], "RD?007"),
    (["OON", "off"], "OON0"),
    (["OON", "on", "--force"], "OON1"),
])
def test_calibrator_commands_are_padded(wire, args, line):
    with Device(wire, lambda d, r: d.send(b"#*\x06\0\r\n")) as device:
        talk("send", wire.path, *args)
    assert device.requests == [f"#*{line}\r\n".encode()]


def test_a_calibrator_may_switch_off_in_silence(wire):
    with Device(wire, ignore) as device:
        talk("send", wire.path, "RST", "--force", "--timeout", 0.1)
    assert device.requests == [b"#*RST\r\n"]


def scanned(done):
    return [json.loads(line) for line in done.out.splitlines()]


def test_a_scan_only_reads_and_counts_refusals_and_stragglers(wire):
    def three(device, request):
        if request[0] == 2:
            device.send(rtu("02 ab 01" if request[1] == 43 else "02 83 02"))
        elif request[0] == 4 and request[1] == 43:
            device.send(rtu("04 2b 0e 01 01 00 00 02 00 04" + b"Acme".hex() + "01 02 1b58"))
        elif request[0] == 4:
            answer(device, request)
        elif request[0] == 7 and device.requests[-2][0] == 6:
            time.sleep(0.3)
            answer(device, request)

    with Device(wire, three) as device:
        found = scanned(run("scan", wire.path, "--listen", 0, "--addresses", "1-7", "--json"))
    assert [(f["addr"], f.get("device"), f.get("identity")) for f in found] == [
        (2, None, None), (4, None, "Acme \\x1bX"), (7, None, None)]
    assert {request[1] for request in device.requests} <= {3, 43}


def test_a_scan_tells_of_each_device_as_it_finds_it(wire):
    with Device(wire, lambda d, r: r[0] == 1 and answer(d, r)), \
            Watcher("scan", wire.path, "--listen", 0, "--timeout", 5, "--json", ready=None) as scan:
        assert [found["addr"] for found in scan.wait_for_rows(1)] == [1]
        scan.stop(1)


def test_a_sweep_finds_the_rate(wire):
    with Device(wire, lambda d, r: wire.baud() == 4800 and answer(d, r)):
        run("scan", wire.path, "--listen", 0, "--addresses", 5, status=1)
        found = scanned(run("scan", wire.path, "--listen", 0, "-a", 5, "--sweep", "--json"))
    assert [(f["addr"], f["line"]) for f in found] == [(5, "4800 8N1")]


def test_repeats_outlast_an_unplug(wire):
    with Watcher("read", wire.path, 9, 1, "--every", 0.1, "--listen", 0, "--json",
                 ready=None) as reader:
        with Device(wire):
            reader.wait_for_rows(4)
        wire.unplug()
        reader.wait_to_say("cannot send")
        seen = reader.out().count('"reply"')
        wire.plug()
        with Device(wire):
            wait_for(lambda: reader.out().count('"reply"') > seen, "an answer after the replug")
        reader.stop(1)


def test_what_we_send_is_in_the_capture_as_ours(wire, tmp_path):
    with Device(wire):
        talk("read", wire.path, 9, 1, "-w", tmp_path / "ours.pcap")
    rows = scanned(run(tmp_path / "ours.pcap", "--json"))
    assert [(r["dir"], r.get("ours")) for r in rows] == [("request", True), ("reply", None)]
