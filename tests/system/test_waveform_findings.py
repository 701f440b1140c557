"""The wiring faults that only a waveform shows. The cables in cables/ were solved by ngspice."""
import json

import pytest

from harness import ROOT, run
from traces import edge_table, edges_of, polls, save_session, send, volts

CABLES = ROOT / "tests" / "cables"
SENT = send(polls(2), 115200, gap=0.002)


def findings(*args, status=0, **options):
    found = json.loads(run("report", *args, "--json", status=status, **options).out)["findings"]
    return [finding for finding in found if finding["severity"] != "info"]


def named(found):
    return [(finding["id"], finding.get("addr")) for finding in found]


@pytest.mark.parametrize("cable, wanted, metres", [
    ("sound", [], None), ("open-end", ["no-termination"], 300),
    ("no-terminators", ["no-termination"], 300), ("extra-terminator", ["extra-termination"], 120),
    ("surge-filter", ["distortion"], None)])
def test_cables(tmp_path, cable, wanted, metres):
    found = findings(CABLES / f"{cable}.sr")
    assert [finding["id"] for finding in found] == wanted
    if metres:
        assert found[0]["distance_m"] == pytest.approx(metres, rel=0.1)
    run(CABLES / f"{cable}.sr", "-q", "-w", tmp_path / "bus.pcap")
    assert findings(tmp_path / "bus.pcap") == found


def test_velocity_scales_the_distance():
    for path in CABLES / "open-end.sr", CABLES / "signal-tag-1.pcap":
        assert findings(path, "--velocity", "0.77")[0]["distance_m"] == 350
    assert "0.3 to 1" in run(CABLES / "sound.sr", "--velocity", "66", status=2).err


def test_a_short_slow_bus_needs_no_terminator(tmp_path):
    flat = volts(send(polls(1), 9600, gap=0.004), 10e6, edge_s=1e-7)
    ringing = [v + 0.3 * a - 0.15 * b for v, a, b in zip(flat[16:], flat[8:], flat)]
    report = run("report", save_session(tmp_path / "bus.sr", 10e6, analog=[ringing]), "--json")
    (note,) = json.loads(report.out)["findings"]
    assert (note["id"], note["severity"], note["distance_m"]) == ("no-termination", "info", 80)


@pytest.mark.parametrize("options, common, wanted", [
    ({}, 11, []), ({}, 13, [("common-mode", None)]), ({}, -8, [("common-mode", None)]),
    ({"idle": 0.03}, 2, [("no-bias", None)]),
    ({"level": lambda i: 0.33 if i == 3 else 2}, 2, [("weak-signal", 9)]),
    ({"level": lambda i: 0.9 if i == 3 else 2}, 2, []),
    ({"level": lambda i: 0.25, "idle": 0.03, "noise": 0}, 2, [("weak-signal", None)]),
    ({"edge_s": 4e-6}, 2, [("distortion", None)]), ({"edge_s": 2e-6}, 2, [])])
def test_levels(tmp_path, options, common, wanted):
    wires = [[common + sign * v / 2 for v in volts(SENT, 4e6, **options)] for sign in (1, -1)]
    assert named(findings(save_session(tmp_path / "bus.sr", 4e6, analog=wires))) == wanted


@pytest.mark.parametrize("options, wanted, status", [
    ({"speed": lambda i: 1.015 if i % 4 == 1 else 1}, [], 0),
    ({"speed": lambda i: 0.97 if i % 4 == 1 else 1}, [("clock-error", 5)], 0),
    ({"speed": lambda i: 1.03 if i % 2 == 0 else 1}, [("clock-error", None)], 0),
    ({"speed": lambda i: 0.93 if i % 4 == 1 else 1}, [("clock-error", 5)], 1),
    ({"speed": lambda i: 1.03}, [], 0),
    ({"skew": lambda i: 0.35 * (i % 4 == 3)}, [("distortion", 9)], 0)])
def test_timing(options, wanted, status):
    table = edge_table(edges_of(send(polls(16), 19200, **options)))
    assert named(findings("-", stdin=table.encode(), status=status)) == wanted


@pytest.mark.parametrize("fault", ["no-termination", "extra-termination", "weak-signal",
                                   "common-mode"])
def test_the_demo_shows_each(tmp_path, fault):
    run("demo", "--fault", fault, "-c", "10", "-q", "-w", tmp_path / "demo.pcap")
    assert [finding["id"] for finding in findings(tmp_path / "demo.pcap")] == [fault]
    assert "only in voltages" in run("sim", "--link", tmp_path / "bus", "--fault", fault,
                                     status=2).err
