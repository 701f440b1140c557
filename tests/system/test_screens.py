"""The views of a file, compared with the text in screens/, and what the keys do to them."""
import json
import re
import struct

import pytest

from harness import ROOT, rows, rtu, run
from wire import traffic

CHAR = 10 / 9600


def plant(rounds=40):
    """Three devices in turn: an nhr-ws5x, one whose replies lose their tail, and a stranger."""
    for turn in range(rounds):
        level = struct.pack(">f", 1.5 + turn % 9 / 4).hex()
        cut = rtu(f"04 03 04 0002 {1200 + turn:04x}")
        yield rtu("01 03 0000 0002"), rtu(f"01 03 04 {230 + turn % 7:04x} 01c8"), 12 + turn % 5
        yield rtu("04 03 0064 0002"), cut[:-1] if turn % 4 == 2 else cut, 8
        yield rtu("07 04 0200 0004"), rtu(f"07 04 08 {level} ff38 4f4b"), 31


def timed_hex(exchanges, by_byte=True):
    """As a logic analyser has it, or else as an adapter that hands over its bytes every 16 ms."""
    reads, now = {}, 1700000000.0
    for request, reply, latency_ms in exchanges:
        for frame, wait in ((request, 0.02), (reply, latency_ms / 1000)):
            now += wait
            for byte in frame:
                now += CHAR
                reads.setdefault(now if by_byte else (now // 0.016 + 1) * 0.016, []).append(byte)
    return "# line 9600 8N1\n" + "".join(f"{when:.6f} {bytes(data).hex(' ')}\n"
                                         for when, data in reads.items())


@pytest.fixture
def site(terminal):
    """Opens the plant's capture."""
    def start(*args, text=timed_hex(plant()), **options):
        (terminal.folder / "site.hex").write_text(text)
        terminal.start("site.hex", "--device", "1=nhr-ws5x", *args, **options)
        terminal.see("timed hex")
        terminal.keys("C-l")
        return terminal
    return start


@pytest.mark.parametrize("size", [(80, 24), (132, 40)], ids=["80x24", "132x40"])
def test_every_view(site, size):
    term = site(size=size)
    for name, keys in [("traffic", []), ("detail", ["j", "Enter"]), ("devices", ["2"]),
                       ("registers", ["3"]), ("timing", ["4"]), ("diagnosis", ["5"]),
                       ("help", ["?"])]:
        term.keys(*keys)
        term.expect(f"{name}-{size[0]}")
    term.quit()


def test_without_utf8_or_colour(site):
    term = site(before="LC_ALL=C NO_COLOR=1")
    for name, key in [("registers", "3"), ("timing", "4")]:
        term.keys(key)
        term.expect(f"{name}-ascii")
        assert term.screen().isascii()
        assert not re.search(r"\x1b\[(\d+;)*3[0-68]", term.screen("-e"))


def test_a_fault_is_red_and_says_so_in_words_too(site):
    term = site("-f", "bad")
    term.see("last byte missing")
    assert "\x1b[31m" in term.screen("-e")


def test_gaps_behind_a_usb_adapter_cannot_be_measured(site):
    term = site(text=timed_hex(plant(), by_byte=False))
    term.keys("4")
    assert "FTDI" not in term.see("cannot be measured", "347 µs", "analyser")


def test_an_input_without_times(terminal):
    (terminal.folder / "raw").write_bytes(traffic(20))
    terminal.start("raw")
    assert "Gap" not in terminal.see("Row", "read")
    terminal.keys("4")
    terminal.see("this input has no times")


def test_records_are_a_table_and_the_bytes_one_key_away(site):
    records = "".join(f"{1700000000 + 60 * i:08x} 00ea 01c8 0000 0000 0000 0000" for i in range(3))
    reply = rtu(f"01 34 0030 {records}")
    term = site(text=timed_hex([(rtu("01 34 0000 0003"), reply, 20)]))
    term.keys("j", "Enter", "Enter")
    term.expect("records")
    term.keys("Escape", "x")
    term.see(reply[:8].hex(" "))


def test_the_filter_points_at_a_mistake(site):
    term = site()
    term.keys("/")
    term.enter("addr 4 and latency > fast")
    term.expect("filter-mistake")
    term.keys("C-k", "C-w", "C-w")
    term.enter("bad")
    shown = term.see("10 shown")
    assert shown.count("last byte missing") == 10 and "read" not in shown
    term.keys("Escape")
    term.see("temperature")
    term.keys("/", "Up")
    term.see("Filter: addr 4 and bad")


def test_search_moves_and_wraps(site):
    term = site()
    term.keys("f")
    term.enter("bad")
    term.see("row 16 of 240")
    term.keys("n")
    term.see("row 40 of 240")
    term.keys("N", "N", "C-l")
    term.see("row 232 of 240")
    term.keys("f")
    term.enter("addr 99")
    term.see("No row matches addr 99")
    term.keys("3", "f")
    term.enter("baud")
    term.until(lambda shown: re.search(r"^> *\d+ +baud", shown, re.M), "the register")


def test_keys_and_the_wheel_move(site):
    term = site()
    for keys, row in [(["G"], 240), (["k", "Up"], 238), (["PPage"], 219), (["g"], 1),
                      (["NPage", "j"], 21)]:
        term.keys(*keys)
        term.see(f"row {row} of 240")
    extended = term.property("mouse_sgr_flag") == "1"
    term.type("\x1b[<65;10;10M" if extended else "\x1b[Ma**")
    term.see("row 24 of 240")
    term.type("\x1b[<64;10;10M" if extended else "\x1b[M`**")
    term.see("row 21 of 240")


def test_a_finding_leads_to_its_frames_and_back(site):
    frames = json.loads(run("report", "-", "--json", status=1,
                            stdin=timed_hex(plant()).encode()).out)["findings"][0]["frames"]
    term = site("-f", "addr 1")
    term.keys("5", "Enter")
    term.see("[1 Traffic]", f"Row {frames[0]}: damaged reply")
    term.keys("n")
    term.see(f"Row {frames[1]}: damaged reply")
    term.keys("Escape")
    term.see("[5 Diagnosis]")


def test_unknown_words_can_be_viewed_in_other_ways(site):
    term = site()
    term.keys("3", "l", "l", "v")
    term.expect("word-views")
    term.keys("Enter", "j", "v", "h", "Enter", "j", "v", "t", "Enter")
    term.expect("words-viewed")


def test_renaming_shows_earlier_rows_by_the_new_name(site):
    term = site()
    term.keys("2", "a")
    term.see("What is at address 1?")
    term.keys("End", "Up", "Enter", "1")
    assert "temperature" not in term.see("0: 230 456")
    (term.folder / "tank.csv").write_text("address,name,unit\n0,depth,cm\n")
    term.keys("a", "End", "Up", "Up", "Enter")
    term.type("ta\t\r")
    term.see("depth 230 cm")


def test_saving_takes_the_format_from_the_name(site):
    term = site("-f", "addr 7")
    same = [term.folder / "site.hex", "-f", "addr 7"]
    for name in ["a.text", "a.json", "a.csv", "a.pcap"]:
        term.keys("s")
        term.enter(name)
        term.see(f"Saved 80 rows to {name}")
    for kind in ["text", "json", "csv"]:
        assert (term.folder / f"a.{kind}").read_bytes() == run(*same, f"--{kind}").stdout
    assert [row["hex"] for row in rows(term.folder / "a.pcap")] == \
        [row["hex"] for row in rows(*same)]

    term.keys("3", "s")
    term.enter("values.json")
    term.see("Saved the registers")
    first = json.loads((term.folder / "values.json").read_text().splitlines()[0])
    assert first.items() >= {"name": "temperature", "value": 23.4, "min": 23, "max": 23.6}.items()
    term.keys("5", "s")
    term.enter("report.json")
    term.see("Saved the report")
    assert json.loads((term.folder / "report.json").read_text())["findings"][0]["id"] == "cut-tail"
    term.quit()


def test_saving_spares_the_input_and_asks_before_overwriting(site):
    term = site()
    (term.folder / "link").symlink_to("site.hex")
    (term.folder / "old.txt").write_text("precious")
    for name, complaint in [("link", "is the file being read"), ("no/such", "No such file"),
                            (".", "not a plain file")]:
        term.keys("s")
        term.enter(name)
        term.see(complaint)
        term.keys("Escape")
    term.type("sold.txt\r\r")
    term.see("Nothing was saved")
    assert (term.folder / "old.txt").read_text() == "precious"
    term.type("sold.txt\ro\r")
    term.see("Saved 240 rows")
    assert not list(term.folder.glob("*.part"))


def test_a_file_plays_by_steps_at_its_own_pace_and_at_once(site):
    slow = [(request, reply, 3600000 if turn == 2 else latency)
            for turn, (request, reply, latency) in enumerate(plant())]
    term = site(text=timed_hex(slow))
    term.keys(".")
    term.see("row 1 of 1,", "PAUSED")
    term.keys(".")
    term.see("row 2 of 2,")
    term.keys("Space")
    term.see("playing 1x", "<- 4")
    term.keys("+", "+")
    assert "of 240" not in term.see("playing 4x")
    term.keys(">")
    term.see("timed hex")
    term.keys("C-l")
    term.see("row 240 of 240")
    term.quit()


def test_the_calibrators_panel_shows_what_was_overheard(site):
    ack = b"#*\x06\x00\r\n"
    term = site(text=timed_hex([(b"#*ONL\r\n", ack, 9), (b"#*IOS\r\n", ack, 9),
                                (b"#*IRD\r\n", b"#*RD+0012.3450000000\r\n", 9)]))
    term.keys("6")
    term.expect("calibrator")


def test_a_full_prompt_says_so(site):
    term = site()
    term.type("/" + "x" * 1024)
    term.see("the line is full: it holds at most 1023 bytes")


def test_any_size_will_do(site):
    term = site()
    term.keys("j", "Enter")
    for size in [(1, 1), (7, 3), (3, 30), (30, 9), (59, 15), (400, 120)]:
        term.resize(*size)
        term.type("1\r\r\r23a\rllv\r4zZhl56?jG/addr (\r\x05\x15\r")
    term.resize(80, 24)
    term.keys("5")
    term.expect("diagnosis-80")
    term.keys("q")
    term.see("are not saved")
    term.keys("Down", "Enter")
    assert term.see_shell() == 0


def test_the_manual_has_every_key_of_the_help(site):
    term = site(size=(80, 120))
    term.keys("?")
    keys = term.see("Signs").split("Watching")[1].split("Filters")[0]
    manual = (ROOT / "man/tap485-screens.7").read_text().replace("\\&", "")
    assert re.findall(r"^   (\S+(?: \S+)?)  ", keys, re.M) == \
        [line.replace(" , ", " ") for line in re.findall(r"^\.It Ic (.*)", manual, re.M)]
