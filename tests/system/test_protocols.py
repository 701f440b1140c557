"""The table of protocols, and stations."""
import json
import struct
import subprocess

import packets
from harness import ENV, TAP485, rows, rtu, run


def toy(kind, addr, data=b""):
    frame = bytes([0x7E, ord(kind), addr, len(data)]) + data
    return frame + bytes([-sum(frame) % 256])


def with_toy(*args):
    """Runs a build that has tests/toy/toy.c as one more line in its table."""
    return subprocess.run([TAP485 + "-toy", *map(str, args)], capture_output=True, check=True,
                          env=ENV, stdin=subprocess.DEVNULL, timeout=60).stdout.decode()


def test_a_new_protocol_is_framed_paired_recorded_replayed_and_shown(tmp_path):
    raw, capture = tmp_path / "bus.bin", tmp_path / "bus.pcap"
    raw.write_bytes(toy("?", 7) + toy("!", 7, b"\x01\x2c") + toy("?", 8)
                    + rtu("07 03 0000 0001") + rtu("07 03 02 0005"))
    shown = with_toy(raw, "--json", "-w", capture)
    got = [json.loads(line) for line in shown.splitlines()]
    assert [(r["proto"], r["dir"], r["addr"], r.get("request")) for r in got] == [
        ("toy", "request", 7, None), ("toy", "reply", 7, 1), ("toy", "request", 8, None),
        ("rtu", "request", 7, None), ("rtu", "reply", 7, 4)]
    assert got[3]["unanswered"] == 3
    assert with_toy(capture, "--json") == shown
    assert with_toy(capture, "--text", "-f", "proto toy and reply").split() == [
        "<-", "7", "level", "300"]


def two_servers(tmp_path):
    """Unit 1 answers on port 502, and never on port 503. Each is asked every 0.3 s."""
    segments = []
    for i in range(30):
        ask = struct.pack(">HHHBBHH", i, 0, 6, 1, 3, 0, 1)
        answer = struct.pack(">HHHBBBH", i, 0, 5, 1, 3, 2, 230)
        segments += [packets.tcp((40000, 502), 12 * i, ask),
                     packets.tcp((502, 40000), 11 * i, answer),
                     packets.tcp((40001, 503), 12 * i, ask)]
        segments += [packets.udp((53, 53), b"other")] * 12
    path = tmp_path / "net.pcap"
    path.write_bytes(packets.network(segments))
    return path


def test_two_servers_with_one_unit_id_are_two_devices(tmp_path):
    report = json.loads(run("report", two_servers(tmp_path), "--json", status=1).out)
    assert [(d["host"], d["addr"], d["replies"], d["timeouts"]) for d in report["devices"]] == [
        ("0.0.0.0:502", 1, 30, 0), ("0.0.0.0:503", 1, 0, 26)]
    assert [(f["id"], f["host"], f["addr"]) for f in report["findings"]] == [
        ("no-reply", "0.0.0.0:503", 1)]


def test_hosts_are_recorded_filtered_named_and_exported(tmp_path):
    source, capture = two_servers(tmp_path), tmp_path / "copy.pcap"
    assert rows(source, "-w", capture) == rows(capture)
    assert len(rows(capture, "-f", 'host "0.0.0.0:503"')) == 30
    assert len(rows(capture, "-f", "host 0.0.0.0")) == 90
    named = rows(capture, "--device", "1=nhr-x32", "--device", "1@0.0.0.0:503=dual-loop")
    assert {(r["host"], r["device"]) for r in named} == {
        ("0.0.0.0:502", "nhr-x32"), ("0.0.0.0:503", "dual-loop")}
    heading, first = run(capture, "--csv").out.splitlines()[:2]
    assert heading.endswith(",kind,host") and first.endswith(",reply,0.0.0.0:502")
