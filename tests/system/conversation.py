"""Writes down a conversation as timed hex, as if an adapter at 9600 baud had heard it."""
from harness import rtu


def timed_hex(exchanges, pause=0.05, line="9600 8N1"):
    """Each exchange is a request, a reply or None, and perhaps a latency; hex without its CRC."""
    lines, now = [f"# line {line}"], 1.0
    for request, reply, *latency in exchanges:
        for frame, silence in ((request, pause), (reply, latency[0] if latency else 0.01)):
            if frame is None:
                now += 0.3
                continue
            data = frame if isinstance(frame, bytes) else rtu(frame)
            now += silence + len(data) / 960
            lines.append(f"{now:.6f} {data.hex(' ')}")
    return "\n".join(lines) + "\n"
