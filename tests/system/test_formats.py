"""Files from real tools and other sniffers go in, and our captures go out to Wireshark."""
import select
import struct
import subprocess

import pytest

from harness import ENV, TAP485, rows, rtu, run
from packets import ACK, SYN, network, pcap, tcp, udp

ASK, SAY = rtu("11 03 006b 0001"), rtu("11 03 02 022b")
ZEROS = rtu("11 03 50" + "00" * 80)
TRAFFIC = [ASK, SAY, rtu("11 03 0000 0028"), ZEROS, rtu("11 07"), rtu("11 07 6d")]
CLIENT, SERVER = (50000, 4001), (4001, 50000)

READS = [
    "> 00 09 00 00 00 06 11 04 00 00 00 02",
    "> " + ASK.hex(" "), "< " + SAY.hex(" "),
    "> " + rtu("11 06 0001 0003").hex(" "), "< " + rtu("11 06 0001 0003").hex(" "),
    "> " + ASK.hex(" "), "< " + rtu("11 83 02").hex(" "),
    "> " + ASK.hex(" "), "< 11 03 02 02! 2b 38 00",
    "> " + b":1103006B000180\r\n".hex(" "),
    "> " + b"#*IRD\r\n".hex(" "),
    "< 00!",
]
EVERY_KIND = "# line 9600 8E1\n" + "".join(
    f"{1750000000 + i / 4:.3f} {read}\n" for i, read in enumerate(READS))


def tool(*command, stdin=b""):
    return subprocess.run(list(map(str, command)), input=stdin, capture_output=True, check=True,
                          env=ENV).stdout


def frames(data, *args):
    """Each row's bytes, or None for junk."""
    return [bytes.fromhex(r["hex"]) if r["ok"] else None for r in rows("-", *args, stdin=data)]


def mbap(frame, transaction=1):
    return struct.pack(">HHH", transaction, 0, len(frame) - 2) + frame[:-2]


@pytest.mark.parametrize("command", [
    "xxd", "xxd -a", "xxd -g1 -u", "xxd -g4 -c12", "xxd -e", "xxd -p", "xxd -i", "xxd -d",
    "hexdump", "hexdump -C", "hexdump -v", "hexdump -x", "hexdump -b", "hexdump -d", "hexdump -o",
    "od", "od -x", "od -b", "od -Ax -tx1z", "od -Ad -tx1 -w8", "od -tu1", "od -tx4",
    "od -v -An -tx1", "od -An -tx1",
])
def test_dumps(command):
    """The length is odd, and the zeros become a row of '*'."""
    dump = tool(*command.split(), stdin=b"".join(TRAFFIC))
    if command == "od -An -tx1":
        assert "cannot be restored" in run("-", "--json", stdin=dump).err
    else:
        assert frames(dump) == TRAFFIC


def test_swapped_pairs_are_mentioned():
    assert "swapped back" in run("-", "--json", stdin=tool("hexdump", stdin=ASK + SAY)).err


def test_a_log_from_socat_itself():
    done = subprocess.run(["socat", "-x", "-v", "-u", "STDIN", "STDOUT"], input=ASK + ZEROS,
                          capture_output=True, check=True)
    assert frames(done.stderr) == [ASK, ZEROS]


@pytest.mark.parametrize("link_type, order", [(147, "<"), (162, ">")])
def test_other_sniffers_cuts_are_made_anew(link_type, order):
    assert frames(pcap(link_type, [ASK[:3], ASK[3:] + SAY[:1], SAY[1:]], order)) == [ASK, SAY]


def test_rtac():
    packets = [bytes(8) + bytes([event, 0, 0, 0]) + data for event, data in
               [(0, b""), (1, ASK), (2, SAY)]]
    assert frames(pcap(250, packets)) == [ASK, SAY]


@pytest.mark.parametrize("ipv6", [False, True])
@pytest.mark.parametrize("link_type", [0, 1, 101, 113, 276])
def test_network_links(link_type, ipv6):
    segments = [udp(CLIENT, ASK), udp(SERVER, SAY), tcp(CLIENT, 7, mbap(ASK))]
    assert frames(network(segments, link_type, ipv6)) == [ASK, SAY, mbap(ASK)]


def test_tcp_is_put_in_order_without_repeats():
    start = -5  # so that the sequence numbers wrap
    assert frames(network([
        tcp(CLIENT, start - 1, flags=SYN), tcp(CLIENT, start, ASK[:2]), tcp(CLIENT, start, ASK),
        tcp(SERVER, 100, SAY[:2]), tcp(SERVER, 105, SAY[5:]), tcp(SERVER, 102, SAY[2:5]),
        tcp(SERVER, 100, SAY), tcp(CLIENT, start + 7, b"\0", ACK),
        tcp(CLIENT, 5000, flags=SYN), tcp(CLIENT, 5001, ASK),
    ])) == [ASK, SAY, ASK]


def test_a_hole_in_tcp_is_reported_and_passed():
    data = network([tcp(CLIENT, 0, ASK), tcp(CLIENT, 16, ASK),
                    tcp(SERVER, 0, SAY, acknowledged=24)])
    assert frames(data) == [ASK, ASK, SAY]
    assert "lacks some TCP segments" in run("-", "--json", stdin=data).err


def test_connections_are_paired_apart_and_others_left_out():
    other = rtu("11 03 0000 0001")
    got = rows("-", stdin=network([
        tcp((50001, 80), 0, b"GET / HTTP/1.1\r\nHost: example\r\n\r\n" + ASK),
        tcp((50002, 502), 0, mbap(ASK)), tcp((50003, 5020), 0, mbap(other)),
        udp((50004, 53), bytes.fromhex("1234 0100 0001 0000 0000 0000 0161 00 0001 0001")),
        tcp((5020, 50003), 0, mbap(SAY)), tcp((502, 50002), 0, mbap(SAY)),
    ]))
    assert [(r["ok"], r.get("request")) for r in got] == [(True, None)] * 2 + [(True, 2), (True, 1)]


def test_more_connections_than_streams():
    segments = [tcp(ports, 0, data) for port in range(40000, 40700)
                for ports, data in [((port, 4001), ASK), ((4001, port), SAY)]]
    assert frames(network(segments)) == [ASK, SAY] * 700


def test_captures_that_are_not_ours_say_so():
    assert "link type is 105" in run("-", "--json", stdin=pcap(105, [ASK]), status=2).err
    garbled = network([tcp(CLIENT, 0, b"\x7f\x7e\xff")])
    assert "--format network" in run("-", "--json", stdin=garbled, status=2).err
    assert frames(garbled, "--format", "network") == [None]


@pytest.fixture
def capture(tmp_path):
    path = tmp_path / "all.pcap"
    run("-", "-w", path, "--json", stdin=EVERY_KIND.encode())
    return path


def test_wireshark_dissects_every_kind_of_row(capture):
    fields = ["_ws.col.Protocol", "modbus.func_code", "modbus.regval_uint16", "_ws.malformed"]
    got = tool("tshark", "-r", capture, "-T", "fields", *(f"-e{field}" for field in fields))
    assert [line.split() for line in got.decode().splitlines()] == [
        ["Modbus/UDP", "4"],
        ["Modbus/UDP", "3"], ["Modbus/UDP", "3", "555"], ["Modbus/UDP", "6"], ["Modbus/UDP", "6"],
        ["Modbus/UDP", "3"], ["Modbus/UDP", "3"], ["Modbus/UDP", "3"], ["Bad", "frame"],
        ["Modbus", "ASCII"], ["vc26h"], ["Junk"]]


@pytest.mark.parametrize("file_type", ["nsecpcap", "pcap", "pcapng"])
def test_a_replay_is_identical_even_after_wireshark(capture, file_type):
    saved = tool("tshark", "-r", capture, "-F", file_type, "-w", "-")
    assert rows("-", stdin=saved) == rows("-", stdin=EVERY_KIND.encode())


def test_filtered_and_clipped_captures_open(capture):
    filtered = tool("tshark", "-r", capture, "-Y", "modbus.func_code == 6", "-w", "-")
    assert frames(filtered) == [rtu("11 06 0001 0003")] * 2
    assert "cut short after packet 11" in run("-", "--json", stdin=capture.read_bytes()[:-9]).err


def test_wiresharks_own_exported_pdus():
    data = network([tcp((50002, 502), 0, mbap(ASK)), tcp((502, 50002), 0, mbap(SAY))])
    exported = tool("tshark", "-r", "-", "-U", "OSI layer 4", "-w", "-", stdin=data)
    assert frames(exported) == [mbap(ASK), mbap(SAY)]


def test_user0_holds_bare_frames():
    bare = run("-", "-w", "-", "--linktype", "user0", stdin=ASK + SAY).stdout
    assert bare[20:24] == struct.pack("=I", 147) and bare[40:48] == ASK
    assert frames(bare) == [ASK, SAY]


def test_standard_input_is_not_overwritten(capture):
    before = capture.read_bytes()
    with capture.open("rb") as file:
        done = subprocess.run([TAP485, "-", "-w", capture], stdin=file, capture_output=True)
    assert (done.returncode, capture.read_bytes()) == (2, before)


def test_a_log_on_a_pipe_is_read_as_it_comes():
    with subprocess.Popen([TAP485, "-", "--json"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          bufsize=0, env=ENV) as reader:
        for _ in range(2):
            reader.stdin.write(f"TX {ASK.hex(' ')}\nRX {SAY.hex(' ')}\n".encode())
            assert select.select([reader.stdout], [], [], 30)[0]
            assert b'"ok":true' in reader.stdout.readline()
