"""Nothing recorded is lost, and nothing is cut or put in another format without a word."""
import pytest

from harness import rows, run
from wire import exchange, traffic, wire_bytes


@pytest.fixture
def log(tmp_path):
    """Twenty exchanges, one every 10 s."""
    path = tmp_path / "log.hex"
    path.write_text("".join(f"{1700000040 + 10 * number}.{side}00 {frame.hex(' ')}\n"
                            for number in range(20) for side, frame in enumerate(exchange(number))))
    return path


@pytest.mark.parametrize("files", [1, 2, 3, 4, 7])
def test_a_ring_keeps_its_last_files_though_their_names_come_round(log, tmp_path, files):
    done = run(log, "-q", "-w", tmp_path / "x-%S.pcap", "-G", "20s", "-W", files)
    kept = sorted(map(rows, tmp_path.glob("x-*.pcap")), key=lambda found: found[0]["time"])
    assert b"".join(map(wire_bytes, kept)) == traffic(20)[len(traffic(20 - 2 * files)):]
    assert "overwrite" not in done.err


@pytest.mark.parametrize("name, told", [("%H%M", True), ("%a-%d", True), ("%F-%T", False),
                                        ("%s", False), ("plain", False)])
def test_names_that_will_overwrite_files_are_pointed_out(log, tmp_path, name, told):
    assert ("will overwrite" in run(log, "-w", tmp_path / name, "-G", "1m").err) == told


@pytest.mark.parametrize("name, way", [("a.csv", "--csv >"), ("a.JSON", "--json >"),
                                       ("a.txt", "--text >"), ("a.pcapng", "Wireshark"),
                                       ("a.pcap.gz", "compress"), ("a.html", ".pcap")])
def test_a_capture_is_not_written_under_another_format_s_name(log, tmp_path, name, way):
    assert way in run(log, "-w", tmp_path / name, status=2).err
    assert not (tmp_path / name).exists()


def test_the_screens_save_only_what_a_name_promises(terminal, log):
    terminal.start(log.name)
    terminal.see("of 40")
    for name in ["sheet.xlsx", "meter.ini", "rep.html"]:
        terminal.keys("s")
        terminal.enter(name)
        terminal.see(name[name.index("."):] + " means")
        terminal.keys("Escape")
        assert not (terminal.folder / name).exists()
    terminal.type("snotes\r")
    terminal.see("Saved 40 rows to notes, as text")


def test_a_long_message_keeps_its_cause(tmp_path):
    said = run(tmp_path.joinpath(*["folder"] * 100, "a.pcap"), status=2).err
    assert " ... " in said and "a.pcap" in said and "such file" in said
