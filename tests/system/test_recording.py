"""Several files as one recording, and --from and --to."""
import pytest

from harness import rows, run
from recordings import DAY, MIDNIGHT, polls, save
from wire import Watcher, Wire, exchange, traffic, wire_bytes


@pytest.fixture
def days(tmp_path):
    """A minute from 10:00 on three days, named against their order. The first ends on a request."""
    reads = [list(polls(MIDNIGHT + day * DAY + 36000, 60)) for day in range(3)]
    reads[0].pop()
    return [save(tmp_path / name, each) for name, each in zip(("c.hex", "a.hex", "b.hex"), reads)]


@pytest.fixture
def night(tmp_path):
    """A poll a minute, from 14:00 until 09:00."""
    return save(tmp_path / "night.hex", polls(MIDNIGHT + 14 * 3600, 19 * 3600, 60, addrs=[1]))


def test_files_are_read_in_the_order_of_their_times(days):
    found = rows(*sorted(days))
    assert [row["hex"] for row in found] == [row["hex"] for day in days for row in rows(day)]
    assert [row["n"] for row in found] == list(range(1, len(found) + 1))
    assert "3 files are taken for one recording" in run(*days).err


@pytest.mark.parametrize("joined", [False, True])
def test_the_time_between_files_is_neither_silence_nor_a_timeout(days, tmp_path, joined):
    load = rows("report", days[1])[0]["timing"]["load"]
    if joined:
        run(*days, "-q", "-w", tmp_path / "all.pcap")
        days = [tmp_path / "all.pcap"]
    report, = rows("report", *days)
    assert report["findings"] == []
    assert [device["timeouts"] for device in report["devices"]] == [0, 0, 0]
    assert report["timing"]["unread_s"] == pytest.approx(2 * (DAY - 60), abs=2)
    assert report["timing"]["load"] == pytest.approx(load, abs=0.002)
    assert max(row.get("gap_ms", 0) for row in rows(*days)) < 1000


def test_a_rotated_capture_reads_as_the_whole_did(days, tmp_path):
    run(days[1], "-q", "-w", tmp_path / "part.pcap", "-C", "3k")
    parts = sorted(tmp_path.glob("part.pcap*"))
    assert len(parts) > 10
    assert rows(*parts) == rows(days[1])


def test_two_files_that_overlap_are_two_directions_and_three_are_refused(tmp_path):
    reads = list(polls(MIDNIGHT, 10))
    sides = [save(tmp_path / name, reads[at::2]) for at, name in enumerate(("tx.hex", "rx.hex"))]
    assert [row["request"] for row in rows(*sides)[1::2]] == list(range(1, len(reads), 2))
    assert "two directions of one link, since their times overlap" in run(*sides).err
    assert "overlap in time" in run(*sides, save(tmp_path / "more.hex", reads), status=2).err


def test_one_request_and_one_reply_in_two_files_are_still_paired(tmp_path):
    sides = [save(tmp_path / f"{at}.hex", [(5 + at / 10, exchange(1)[at])]) for at in (0, 1)]
    assert rows("-i", sides[0], "-i", sides[1])[1]["request"] == 1


def test_files_without_times_keep_the_order_given(tmp_path):
    (tmp_path / "b.bin").write_bytes(traffic(8)[:70])
    (tmp_path / "a.bin").write_bytes(traffic(8)[70:])
    assert wire_bytes(rows(tmp_path / "b.bin", tmp_path / "a.bin")) == traffic(8)
    assert "in the order given" in run(tmp_path / "b.bin", tmp_path / "a.bin").err


def test_none_of_the_files_is_overwritten(days):
    last = days[2].rename(days[2].with_suffix(""))
    assert "being read" in run(*days[:2], last, "-w", last, status=2).err


def test_replay_does_not_wait_through_the_time_between_files(tmp_path):
    files = [save(tmp_path / f"{day}.hex", polls(MIDNIGHT + day * DAY, 1, addrs=[1]))
             for day in (0, 1)]
    sent = wire_bytes(rows(*files))
    with Wire(tmp_path / "bus") as wire, Watcher("replay", *files, wire.path, "--listen", 0,
                                                 ready=None):
        assert wire.receive(len(sent)) == sent


def test_text_shows_the_date_when_it_changes(night, days):
    lines = run(night).out.splitlines()
    assert [line for line in lines if line.startswith("---")] == ["--- Wed 2026-03-11 ---"]
    assert lines[lines.index("--- Wed 2026-03-11 ---") + 1].startswith("00:00:00")
    assert run(*days).out.count("--- nothing was read here ---") == 2


@pytest.mark.parametrize("args, start, end", [
    (["--from", "15:00", "--to", "15:30:30"], 15, 15.51),
    (["--from", "23:00", "--to", "01:00"], 23, 25),
    (["--from", "06:00"], 30, 99),
    (["--from", "12:00", "--to", "15:00"], 0, 15),
    (["--to", "2:00"], 0, 26),
    (["--from", "2026-03-11"], 24, 99),
    (["--to", "2026-03-10"], 0, 24),
    (["--from", "2026-03-10T18:00+02:00", "--to", "10.03.2026 17:00"], 16, 17),
    (["--from", MIDNIGHT + 20 * 3600], 20, 99),
    (["--from", "0", "--to", "90.5m"], 0, 15.51),
])
def test_from_and_to_choose_rows_and_change_nothing_in_them(night, args, start, end):
    wanted = [row for row in rows(night) if start <= (row["time"] - MIDNIGHT) / 3600 < end]
    assert wanted and rows(night, *args) == wanted


def test_clock_times_are_local(night):
    first = rows(night, "--from", "18:00", env={"TZ": "XXX-2"})[0]
    assert int(first["time"]) == MIDNIGHT + 16 * 3600


def test_a_report_judges_only_the_time_asked_for(tmp_path):
    log = save(tmp_path / "log.hex", polls(0, 200, dead=lambda addr, at: addr == 2 and at > 100))
    assert rows("report", log, "--to", 100)[0]["findings"] == []
    late, = rows("report", log, "--from", 110, status=1)
    assert [(each["id"], each["addr"]) for each in late["findings"]] == [("no-reply", 2)]


@pytest.mark.parametrize("args, words", [
    (["--from", "noon"], "is not a time"),
    (["--from", "25:00"], "is not a time"),
    (["--from", "2026-02-30"], "is not a time"),
    (["--from", "03/04/2026"], "either of two days"),
    (["--from", "2026-03-11", "--to", "2026-03-10"], "must be later"),
    (["--from", "2026-04-01"], "the recording runs from 2026-03-10 14:00:00 to 2026-03-11 08:59"),
])
def test_a_wrong_time_is_explained(night, args, words):
    assert words in run("report", night, *args, status=2).err


def test_a_range_needs_the_kind_of_time_that_it_names(tmp_path):
    assert "has none" in run("-", "--from", 5, stdin=traffic(5), status=2).err
    undated = save(tmp_path / "log.hex", polls(0, 5))
    assert "has no dates" in run(undated, "--from", "2026-03-10", status=2).err
