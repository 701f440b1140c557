"""What people type: other tools' spellings, slips of the hand, and decimal commas."""
import json

import pytest

from harness import rows, rtu, run
from wire import REPLY, REQUEST, Watcher

PROFILE = """[device]
format = 1
name = oven
[holding 0]
name = setpoint
scale = 0.1
"""


@pytest.mark.parametrize("typed, meant", [
    ("-b 4800 -p N", "8N1"), ("-b 4800 -p e", "8E1"), ("-b 4800,8,O,1", "8O1"),
    ("-b 4800,E,7,2", "7E2"), ("-b 4800-8-even-1", "8E1"), ("-b 4800/8n2", "8N2"),
    ("-b 4800,odd", "8O1"), ("-b 4800 8E1", "8E1"), ("--baud=4800 7 E 1", "7E1")])
def test_line_settings_are_taken_as_other_tools_write_them(typed, meant):
    done = run("report", *typed.split(), "-", "--json", stdin=REQUEST + REPLY)
    line = json.loads(done.out)["line"]
    assert (line["baud"], line["format"]) == (4800, meant)


@pytest.mark.parametrize("typed", ["9600,8", "9600,8,N", "9600,9,N,1", "9600,8,M,1", "-9600", "N"])
def test_half_a_line_setting_is_refused(typed):
    assert "is not a line setting" in run("-", "-b", typed, status=2).err


@pytest.mark.parametrize("typed, meant", [
    ("raed", "'tap485 read'"), ("raed /dev/null 1 0 --timeout 5", "'tap485 read'"),
    ("profile", "'tap485 profiles'"), ("SCAN x", "'tap485 scan'"), ("x --baudrate 9600", "--baud"),
    ("x --fitler=bad", "--filter"), ("x --stop-bits 1", "--stopbits"), ("--hlep", "--help"),
    ("read x 1 0 --timout 5", "--timeout"), ("x --colour", None), ("ttyUSB0", None)])
def test_the_nearest_command_or_option_is_suggested(typed, meant):
    said = run(*typed.split(), status=2).err
    assert f"did you mean {meant}?" in said if meant else "did you mean" not in said


def test_a_decimal_comma_is_a_point_unless_it_may_mark_thousands(wire, tmp_path):
    (tmp_path / "oven.ini").write_text(PROFILE)
    write = ["write", wire.path, "--device", f"1={tmp_path}/oven.ini", "--timeout", "9,5s",
             1, "setpoint"]
    assert "write 1.500 or 1500" in run(*write, "1,500", status=2).err
    assert wire.is_silent()
    with Watcher(*write, "26,5", ready=None):
        assert wire.receive(8) == rtu("01 03 0000 0001")
        wire.send(rtu("01 03 02 0000"))
        assert wire.receive(8) == rtu("01 06 0000 0109")


@pytest.mark.parametrize("written, value", [
    ('"a ; b"', "a ; b"), ("'a # b' ; it's so", "a # b"), ('"a" ; or "b"', "a"), ("a ; b", "a"),
    ('" ; inches', '"')])
def test_a_quoted_value_may_hold_the_signs_of_a_comment(tmp_path, written, value):
    (tmp_path / "oven.ini").write_text(f"{PROFILE}unit = {written}\n")
    reply = rows("-", "--device", f"1={tmp_path}/oven.ini",
                 stdin=rtu("01 03 0000 0001") + rtu("01 03 02 0109"))[1]
    assert reply["values"][0]["unit"] == value
