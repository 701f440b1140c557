"""Each capture in captures/ prints the text beside it, and is recognised unasked."""
import pytest

from harness import ROOT, rows, run

INSTRUMENTS = ["nhr-ws5x", "nhr-x32", "ohr-ws10", "dual-loop", "vc26h"]


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_capture_prints_its_text(name):
    capture = ROOT / "captures" / f"{name}.pcap"
    assert run(capture, "--text").out == capture.with_suffix(".txt").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_the_instrument_is_guessed_by_its_third_reply(name):
    later = rows(ROOT / "captures" / f"{name}.pcap")[5:]
    assert later and {(row["device"], row["guessed"]) for row in later} == {(name, True)}
