"""Long recordings of a simulated master and its devices, as timed hex."""
import functools

from harness import rtu

DAY = 86400
MIDNIGHT = 1773100800  # 2026-03-10 in UTC

frame = functools.cache(rtu)


def polls(start, seconds, period=1, addrs=(1, 2, 3), dead=lambda addr, at: False):
    """Each frame and the time of its end. `dead` says who does not answer, by seconds passed."""
    for turn in range(int(seconds / period)):
        for index, addr in enumerate(addrs):
            at = turn * period + index * 0.3 + 0.02
            yield start + at, frame(f"{addr:02x} 03 0100 0002")
            if not dead(addr, at):
                yield start + at + 0.03, frame(f"{addr:02x} 03 04 0001 {turn % 50:04x}")


def save(path, reads):
    path.write_text("# line 9600 8N1\n" + "".join(f"{when:.3f} {data.hex(' ')}\n"
                                                  for when, data in reads))
    return path
