"""The text, JSON, CSV and report that scripts and people rely on."""
import csv
import io
import json

from harness import rows, rtu, run

ASK, SAY = rtu("01 03 0000 0002"), rtu("01 03 04 00ea 01c8")
NAMED = ("--device", "1=nhr-ws5x")


def timed(*reads, start=1750000000.0):
    lines = [f"{start + 0.05 * i:.4f} {read.hex(' ')}\n" for i, read in enumerate(reads)]
    return ("# line 9600 8N1\n" + "".join(lines)).encode()


def test_json_has_the_documented_keys():
    request, reply = rows("-", *NAMED, stdin=timed(ASK, SAY))
    assert (request["first"], request["count"]) == (0, 2)
    assert reply == {
        "n": 2, "time": 1750000000.040625, "proto": "rtu", "hex": SAY.hex(), "ok": True,
        "dir": "reply", "addr": 1, "fc": 3, "request": 1, "latency_ms": 40.625,
        "device": "nhr-ws5x", "guessed": False,
        "values": [{"reg": 0, "name": "temperature", "value": 23.4, "unit": "°C"},
                   {"reg": 1, "name": "humidity", "value": 45.6, "unit": "%RH"}]}


def test_json_marks_retries_and_junk():
    _, retry, junk = rows("-", stdin=timed(ASK, ASK, b"\xff"))
    assert (retry["retry"], retry["unanswered"]) == (True, 1)
    assert {key: junk[key] for key in ("proto", "ok", "problems")} == {
        "proto": "junk", "ok": False, "problems": ["stray byte"]}


def test_text_is_in_columns_and_local_time():
    text = run("-", "--text", *NAMED, stdin=timed(ASK, SAY, ASK, SAY[:-1]), env={"TZ": "CST-8"})
    assert text.out.splitlines() == [
        "23:06:39.991           -> 1    nhr-ws5x    read 0-1",
        "23:06:40.040     40.6  <- 1    nhr-ws5x    temperature 23.4 °C  humidity 45.6 %RH",
        "23:06:40.091     41.7  -> 1    nhr-ws5x    read 0-1",
        "23:06:40.141     41.7  <- 1                last byte missing  " + SAY[:-1].hex(" ")]


def test_a_logs_time_of_day_reads_as_one():
    log = f"[09:57:08.100] TX {ASK.hex(' ')}\n".encode()
    assert run("-", "--text", stdin=log, env={"TZ": "CST-8"}).out.startswith("09:57:08.100")


def test_csv_has_a_row_for_each_value():
    other = rtu("07 04 0010 0001"), rtu("07 04 02 0005")
    printed = run("-", "--csv", *NAMED, stdin=timed(ASK, SAY, *other)).stdout
    assert list(csv.reader(io.StringIO(printed.decode("utf-8-sig")))) == [
        ["time", "address", "device", "name", "value", "unit", "text", "register", "kind"],
        ["2025-06-15 15:06:40.040", "1", "nhr-ws5x", "temperature", "23.4", "°C", "", "0", "reply"],
        ["2025-06-15 15:06:40.040", "1", "nhr-ws5x", "humidity", "45.6", "%RH", "", "1", "reply"],
        ["2025-06-15 15:06:40.142", "7", "", "input_16", "5", "", "", "16", "reply"]]


def test_the_report_counts_and_times_each_device():
    report = json.loads(run("report", "-", "--json", stdin=timed(*[ASK, SAY] * 10)).stdout)
    assert report["line"] == {"baud": 9600, "format": "8N1", "origin": "given"}
    assert report["findings"] == [] and report["timing"]["gaps_measurable"] is False
    device, = report["devices"]
    assert (device["addr"], device["requests"], device["replies"]) == (1, 10, 10)
    assert round(device["latency_ms"]["median"], 1) == 40.6
    assert (round(device["period_ms"]), round(device["jitter_ms"])) == (100, 0)


def test_a_fault_fills_one_page_and_exits_with_1():
    page = run("report", "-", stdin=timed(*[ASK, SAY[:-1]] * 10), status=1).out
    assert "FAULT     device 1 switches its transmitter off before the last byte" in page
    assert "cannot be measured" in " ".join(page.split())
    assert max(map(len, page.splitlines())) <= 80 and len(page.splitlines()) < 40


def test_two_pasted_lines_give_a_warning_and_exit_with_0():
    paste = f"{ASK.hex(' ')}\n00 {SAY.hex(' ')}\n".encode()
    finding, = json.loads(run("report", "-", "--json", stdin=paste).stdout)["findings"]
    assert (finding["id"], finding["severity"], finding["frames"]) == ("no-bias", "warning", [2])
