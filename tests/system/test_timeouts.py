"""The filter term `timeout` gives the unanswered requests themselves, wherever rows go."""
import csv
import json

import pytest

from harness import rows, rtu, run
from wire import Watcher, Wire

FILTER = "addr 14 and timeout"


def ask(addr):
    return rtu(f"{addr:02x} 03 0010 0001")


def say(addr):
    return rtu(f"{addr:02x} 03 02 0007")


@pytest.fixture
def log(tmp_path):
    """13 never answers, and 14 fails in rows 2 and 9. The last request has had no time."""
    frames = [ask(13), ask(14), ask(15), say(15), ask(13), ask(14), say(14), ask(13), ask(14),
              ask(15), say(15), ask(14)]
    path = tmp_path / "log.hex"
    path.write_text("".join(f"{1 + n / 5:.3f} {frame.hex(' ')}\n"
                            for n, frame in enumerate(frames)))
    return path


def test_each_format_gives_the_requests(log, tmp_path):
    found = rows(log, "-f", FILTER, "-w", tmp_path / "cut.pcap")
    assert [(row["n"], row["timeout"]) for row in found] == [(2, True), (9, True)]
    assert [row["hex"] for row in rows(tmp_path / "cut.pcap")] == [ask(14).hex()] * 2
    assert run(log, "-f", FILTER).out.count("(no reply)\n") == 2
    lines = csv.DictReader(run(log, "-f", FILTER, "--csv").out.splitlines())
    assert [(line["address"], line["register"], line["kind"]) for line in lines] \
        == [("14", "16", "timeout")] * 2


@pytest.mark.parametrize("played", [[], ["--speed", 1000]], ids=["at once", "played"])
def test_rows_keep_their_order_and_none_stays_behind(log, played):
    assert [row["n"] for row in rows(log, *played, "-f", "timeout or not timeout")] \
        == list(range(1, 13))
    assert [row["n"] for row in rows(log, *played, "-f", "timeout", "-c", 3)] == [1, 2, 5]


def test_the_count_agrees_with_the_report(log):
    devices = json.loads(run("report", log, "--json", status=1).out)["devices"]
    assert len(rows(log, "-f", "timeout")) == sum(device["timeouts"] for device in devices) == 5


def test_a_filter_that_matches_nothing_says_so(log):
    assert "did you mean timeout?" in run(log, "-f", "timout").err
    assert run(log, "-f", "crc").err.endswith("no row matches the filter\n")


def test_the_screens_filter_search_and_save(terminal, log):
    terminal.start(log.name)
    terminal.see("row 1 of 12")
    terminal.keys("f")
    terminal.enter(FILTER)
    terminal.see("row 2 of 12")
    terminal.keys("n")
    terminal.see("row 9 of 12")
    terminal.keys("/")
    terminal.enter(FILTER)
    terminal.until(lambda shown: shown.count("(no reply)") == 2, "two timeouts")
    terminal.type("scut.csv\r")
    terminal.see("Saved 2 rows")
    assert (terminal.folder / "cut.csv").read_bytes() == run(log, "-f", FILTER, "--csv").stdout


def test_a_live_request_is_shown_though_the_bus_falls_silent(terminal, wire, tmp_path):
    with Wire(tmp_path / "other") as other, \
            Watcher(other.path, "-b", 9600, "--json", "-f", FILTER) as tap:
        terminal.start("bus", "-b", 9600)
        terminal.keys("/")
        terminal.enter(FILTER)
        for bus in (wire, other):
            bus.send(ask(14) + say(14) + ask(14))
        assert [row["n"] for row in tap.wait_for_rows(1)] == [3]
        terminal.see("(no reply)")
