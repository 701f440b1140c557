"""Speed and memory on waveforms: beside sigrok-cli's decoders, on a pipe, and on long files."""
import os
import resource
import subprocess
import tempfile
from pathlib import Path

from files import measure
from harness import ENV, TAP485, rows
from traces import logic_samples, polls, save_session, send, volts

FRAMES = 1000


def against_sigrok(folder: Path) -> None:
    samples = logic_samples(send(polls(FRAMES // 2), 19200), 4e6, 0xff, 0xfe)
    path = save_session(folder / "bus.sr", 4e6, samples)
    assert sum(row["ok"] for row in rows(path)) == FRAMES
    ours, megabytes = measure([TAP485, path, "--text"])
    theirs, _ = measure(["sigrok-cli", "-i", path, "-A", "modbus", "-P",
                         "uart:rx=D0:tx=D0:baudrate=19200,modbus"], 1)
    print(f"| {FRAMES:,} frames in a session of {len(samples) / 1e6:.0f} million samples | "
          f"{ours:.3f} s, {theirs / ours:.0f} times as fast as sigrok-cli | {megabytes:.0f} |")


def pipe(baud: int) -> None:
    samples = logic_samples(send(polls(100), baud, gap=0.002), 24e6, 0xff, 0xfe)
    repeats = int(10 * 24e6 / len(samples))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with subprocess.Popen([TAP485, "-", "--sample-rate", "24M", "--text"], env=ENV,
                          stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                          stderr=subprocess.DEVNULL) as tap:
        assert tap.stdin
        for _ in range(repeats):
            tap.stdin.write(samples)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert tap.returncode == 0
    used = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"| A pipe of 24 MS/s, a busy bus at {baud:,} baud | "
          f"{used / (repeats * len(samples) / 24e6):.1%} of a core | |")


def long_table(folder: Path) -> None:
    path = folder / "scope.csv"
    block = "".join(f"{2.5 + v / 2:.2f},{2.5 - v / 2:.2f}\n"
                    for v in volts(send(polls(8), 115200, gap=0.002), 5e6))
    with path.open("w") as file:
        file.write("CH1V,CH2V,tInc = 2e-07\n")
        file.writelines(block for _ in range(100))
    seconds, megabytes = measure([TAP485, "report", path], 1)
    print(f"| A CSV of A and B, {block.count(chr(10)) / 1e4:.0f} million rows | {seconds:.1f} s "
          f"| {megabytes:.0f} |")


if __name__ == "__main__":
    print("\n| Waveform | Time | MB |\n|---|---|--:|")
    with tempfile.TemporaryDirectory(dir=os.environ.get("TMPDIR", "/var/tmp")) as scratch:
        against_sigrok(Path(scratch))
        pipe(19200)
        pipe(921600)
        long_table(Path(scratch))
