"""Waveforms for the tests: a UART's edges, a sound cable's voltages, and files of them."""
import bisect
import random
import struct
import zipfile

from harness import rtu


def polls(count=4, addresses=(5, 9), seed=1):
    """Requests and their replies in turn."""
    draw = random.Random(seed)
    for i in range(count):
        address = addresses[i % len(addresses)]
        yield rtu(f"{address:02x}0300{draw.randrange(256):02x}0002")
        yield rtu(f"{address:02x}0304{draw.randbytes(4).hex()}")


def char_bits(byte, form):
    data = [byte >> i & 1 for i in range(int(form[0]))]
    parity = {"N": [], "E": [sum(data) % 2], "O": [1 - sum(data) % 2]}[form[1]]
    return [0, *data, *parity] + [1] * int(form[2])


def send(frames, baud=19200, form="8N1", gap=0.003, speed=lambda i: 1, skew=lambda i: 0):
    """For each frame: its start, its end, and its edges as (time, level). The line idles high."""
    sent, time = [], gap
    for i, frame in enumerate(frames):
        bits = [bit for byte in frame for bit in char_bits(byte, form)]
        length = 1 / baud / speed(i)
        edges = [(time + (k + skew(i) * bit) * length, bit)
                 for k, bit in enumerate(bits) if bit != ([1] + bits)[k]]
        sent.append((time, time + len(bits) * length, edges))
        time += len(bits) * length + gap
    return sent


def edges_of(sent):
    return [(0, 1)] + [edge for _, _, edges in sent for edge in edges]


def logic_samples(sent, rate, high=1, low=0):
    """A byte, or several, for each sample."""
    edges = edges_of(sent) + [(sent[-1][1] + 0.003, 1)]
    high, low = (x if isinstance(x, bytes) else bytes([x]) for x in (high, low))
    return b"".join((high if level else low) * (round(until * rate) - round(time * rate))
                    for (time, level), (until, _) in zip(edges, edges[1:]))


def volts(sent, rate, level=lambda i: 2.0, idle=0.3, edge_s=4e-7, noise=0.02):
    """Across the pair. A driver is on from just before its frame until its end."""
    draw = random.Random(2)
    steps = [(0, idle)]
    for i, (start, end, edges) in enumerate(sent):
        steps += [(start - 5e-5, level(i)), *((t, level(i) * (2 * b - 1)) for t, b in edges),
                  (end, idle)]
    times, now, samples = [time for time, _ in steps], idle, []
    for n in range(int((sent[-1][1] + 0.001) * rate)):
        now += (steps[bisect.bisect(times, n / rate) - 1][1] - now) * min(1, 2.2 / edge_s / rate)
        samples.append(round((now + draw.gauss(0, noise)) / 0.04) * 0.04)
    return samples


def edge_table(*channels):
    """As Saleae Logic 2 exports it. A channel is a list of edges."""
    levels, lines = [0] * len(channels), {}
    for time, i, level in sorted((round(t, 9), i, level) for i, edges in enumerate(channels)
                                 for t, level in edges):
        levels[i] = level
        lines[time] = f"{time:.9f}," + ",".join(map(str, levels))
    names = ",".join(f"Channel {i}" for i in range(len(channels)))
    return "\n".join([f"Time [s],{names}", *lines.values(), ""])


def scope_table(rate, *channels):
    names = ",".join(f"CH{i + 1}" for i in range(len(channels)))
    return f"TIME,{names}\n" + "".join(f"{i / rate:.7f}," + ",".join(f"{v:.3f}" for v in row) + "\n"
                                       for i, row in enumerate(zip(*channels)))


def save_session(path, rate, logic=b"", analog=(), part=1 << 22):
    """As sigrok saves it, with eight logic channels if there are any."""
    metadata = f"[global]\nsigrok version=0.5.2\n\n[device 1]\nsamplerate={rate / 1e6:g} MHz\n"
    if logic:
        metadata += "capturefile=logic-1\ntotal probes=8\nunitsize=1\n"
        metadata += "".join(f"probe{i + 1}=D{i}\n" for i in range(8))
    metadata += f"total analog={len(analog)}\n"
    series = {"logic-1": logic}
    for i, samples in enumerate(analog):
        metadata += f"analog{9 + i}=A{i}\n"
        series[f"analog-1-{9 + i}"] = struct.pack(f"<{len(samples)}f", *samples)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as session:
        session.writestr("version", "2")
        session.writestr("metadata", metadata)
        for stem, data in series.items():
            for at in range(0, len(data), part):
                session.writestr(f"{stem}-{at // part + 1}", data[at:at + part])
    return path
