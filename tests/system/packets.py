"""Builds pcap files, packet by packet, as other sniffers would have written them."""
import struct

SYN, ACK, PUSH = 0x02, 0x10, 0x18

LINK_HEADERS = {
    1: lambda kind: bytes(12) + kind,                       # Ethernet
    0: lambda kind: struct.pack("<I", 2),                   # loopback
    101: lambda kind: b"",                                  # raw IP
    113: lambda kind: bytes(14) + kind,                     # Linux cooked
    276: lambda kind: kind + bytes(18),                     # Linux cooked, version 2
}


def pcap(link_type: int, packets: list[bytes], order: str = "<") -> bytes:
    """The packets are 20 ms apart."""
    data = struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type)
    for i, packet in enumerate(packets):
        seconds, micros = divmod(i * 20000, 1000000)
        data += struct.pack(order + "IIII", 1750000000 + seconds, micros, len(packet), len(packet))
        data += packet
    return data


def tcp(ports: tuple[int, int], sequence: int, data: bytes = b"", flags: int = PUSH,
        acknowledged: int = 0) -> tuple[int, bytes]:
    header = struct.pack(">HHIIBBHI", *ports, sequence % 2**32, acknowledged, 0x50, flags, 999, 0)
    return 6, header + data


def udp(ports: tuple[int, int], data: bytes) -> tuple[int, bytes]:
    return 17, struct.pack(">HHHH", *ports, 8 + len(data), 0) + data


def network(segments: list[tuple[int, bytes]], link_type: int = 1, ipv6: bool = False) -> bytes:
    """Between two ports of one host. Short packets are padded, as Ethernet does."""
    packets = []
    for protocol, body in segments:
        if ipv6:
            kind, header = b"\x86\xdd", struct.pack(">IHBB32x", 6 << 28, len(body), protocol, 64)
        else:
            kind = b"\x08\x00"
            header = struct.pack(">BxH4xBB10x", 0x45, 20 + len(body), 64, protocol)
        packets.append((LINK_HEADERS[link_type](kind) + header + body).ljust(60, b"\0"))
    return pcap(link_type, packets)
