"""Measures the screens, in tmux, on a capture of ten million frames (or as many as are asked for).

It needs about 2 GB in TMPDIR. Each time includes a round of tmux commands, which take some 10 ms.
"""
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import TAP485
from live import polls
from terminal import Terminal


def make_capture(path: Path, count: int) -> None:
    frames = [frame.hex(" ") for frame in polls(5000)]
    with path.open("wb") as capture, subprocess.Popen(
            [TAP485, "-", "-w", "-"], stdin=subprocess.PIPE, stdout=capture, text=True) as tap:
        tap.stdin.write("# line 115200 8N1\n")
        for start in range(0, count, len(frames)):
            tap.stdin.write("".join(f"{1700000000 + (start + n) / 100:.2f} {frame}\n"
                                    for n, frame in enumerate(frames[:count - start])))


def seconds_until(term: Terminal, typed: str, wanted: str, unwanted: str = "\0") -> float:
    start = time.monotonic()
    term.type(typed)
    while wanted not in (shown := term.screen()) or unwanted in shown:
        time.sleep(0 if time.monotonic() - start < 0.3 else 0.1)
    return time.monotonic() - start


def measure(term: Terminal, count: int) -> None:
    term.start("--version", size=(120, 40), ready="tap485")
    start = time.monotonic()
    opening = seconds_until(term, f"{TAP485} big.pcap\r", "row 1 of")
    print(f"first rows on the screen: {opening:.2f} s")

    answers = []
    while "loading" in term.screen():
        answers.append(seconds_until(term, "j", f"row {len(answers) + 2} of"))
        time.sleep(0.2)
    print(f"all {count:,} frames loaded: {time.monotonic() - start:.1f} s")
    if answers:
        print(f"a key meanwhile: median {1000 * statistics.median(answers):.0f} ms, "
              f"at most {1000 * max(answers):.0f} ms")

    for what, typed, wanted, unwanted in [
            ("to the last row", "G", f"row {count:,} of", "\0"),
            ("back to the first", "g", "row 1 of", "\0"),
            ("registers of all rows", "3", "seen", "reading the rows"),
            ("filter by address", "1/addr 9\r", f"{count // 4:,} shown", "filtering"),
            ("search for a text that no row has", "/\x15\rfnowhere\r", "No row matches", "\0")]:
        print(f"{what}: {seconds_until(term, typed, wanted, unwanted):.2f} s", flush=True)
    status = Path(f"/proc/{term.pid()}/status").read_text()
    print(f"peak memory: {int(status.split('VmHWM:')[1].split()[0]) / 1000:.0f} MB")


if __name__ == "__main__":
    frame_count = int(sys.argv[1]) if sys.argv[1:] else 10_000_000
    with tempfile.TemporaryDirectory() as folder:
        make_capture(Path(folder) / "big.pcap", frame_count)
        terminal = Terminal(Path(folder))
        try:
            measure(terminal, frame_count)
        finally:
            terminal.close()
