"""tap485 sim, driven by mbpoll, by pymodbus and by our own commands, with and without faults."""
import json
import os
import select
import subprocess

import pytest
from pymodbus.client import ModbusSerialClient

from harness import rows, rtu, run, wait_for
from stand_in import simulator, talk


@pytest.fixture(scope="module")
def bus(tmp_path_factory):
    with simulator(tmp_path_factory.mktemp("sim") / "bus") as link:
        yield link


def last_values(done):
    return {v["name"]: v for v in json.loads(done.out.splitlines()[-1])["values"]}


def test_mbpoll_reads_and_writes(bus):
    def mbpoll(*args):
        return subprocess.run(["mbpoll", "-m", "rtu", "-P", "none", "-0", "-1", "-o", "5", bus,
                               *args], capture_output=True, text=True)

    assert "[0]: \t2\n" in mbpoll("-a", "4", "-r", "0").stdout
    assert mbpoll("-a", "1", "-r", "44", "17").returncode == 0
    assert "[44]: \t17\n" in mbpoll("-a", "1", "-r", "44").stdout


def test_pymodbus_reads_and_is_refused(bus):
    client = ModbusSerialClient(port=str(bus), baudrate=9600, timeout=1)
    assert client.connect()
    assert client.read_holding_registers(78, count=2, slave=3).registers == [3, 3]
    assert client.write_registers(9, [5], slave=4).exception_code == 3
    client.close()


def test_a_scan_names_all_five(bus):
    found = rows("scan", bus, "--listen", 0, "--addresses", "1-5,vc26h")
    assert [(f.get("addr"), f["device"]) for f in found] == [
        (1, "nhr-ws5x"), (2, "nhr-x32"), (3, "ohr-ws10"), (4, "dual-loop"), (None, "vc26h")]


@pytest.mark.parametrize("addr", [1, 2, 3, 4])
def test_every_register_of_each_profile_can_be_read(bus, addr):
    done = talk("read", bus, addr, "all", "--json")
    assert '"unscaled"' not in done.out and '"error"' not in done.out


def test_the_password_is_given_only_with_consent(bus):
    write = ["write", bus, 2, "ch1_decimals", 2, "--device", "2=nhr-x32"]
    assert "--password 132" in talk(*write, status=1).err
    assert "--force" in talk(*write, "--password", 1024, status=2).err
    assert "password protected" in talk("write", bus, 4, 35, 2, "--device", "4=dual-loop",
                                        "--password", 7, status=1).err
    talk(*write, "--password", 132)
    value = last_values(talk("read", bus, 2, "ch1_value", "--json"))["ch1_value"]["value"]
    assert 55 < value < 75


def test_the_calibrator_reads_its_own_output(bus):
    assert "IOS" in talk("send", bus, "IRD", status=1).err
    for command in ("IOS", "INS DCI", "OUS DCI", "OVS 12.5", "OON on --force"):
        talk("send", bus, *command.split())
    current = last_values(talk("send", bus, "IRD", "--json"))["current"]
    assert current["unit"] == "mA" and current["value"] == pytest.approx(12.5, abs=0.01)


@pytest.mark.parametrize("fault", ["noise=0.2", "cut-head=0.3", "cut-tail=0.3", "no-bias=1", "echo",
                                   "short-gap", "gap-in-frame"])
def test_reads_get_through_a_faulty_line(tmp_path, fault):
    with simulator(tmp_path / "bus", "--fault", fault) as link:
        done = talk("read", link, 2, 26, "-n", 6, "--every", 0, "--retries", 9, "--timeout", 1,
                    "--json")
    answers = [r["values"] for r in map(json.loads, done.out.splitlines()) if "values" in r]
    assert len(answers) >= 6 and {values[0]["value"] for values in answers} == {2}


@pytest.mark.parametrize("fault, words", [
    ("silent", "no answer"), ("no-reply", "no answer"), ("late-reply", "no answer"),
    ("swapped-ab", "damaged"), ("wrong-baud", "damaged"), ("wrong-parity", "damaged"),
    ("crc-swapped", "damaged"), ("malformed", "damaged"), ("duplicate-address", "damaged"),
    ("exceptions", "refused")])
def test_a_hopeless_fault_fails_the_read(tmp_path, fault, words):
    with simulator(tmp_path / "bus", "--fault", fault) as link:
        done = talk("read", link, 2, 2, 8, "--retries", 0, "--timeout", 0.6, status=1)
    assert words in done.err


def test_with_a_master_of_its_own_it_can_be_watched_and_joined(tmp_path):
    with simulator(tmp_path / "bus", "--poll") as link:
        assert {1, 2, 3, 4} <= {row.get("addr") for row in rows(link, "-b", 9600, "-c", 24)}
        assert "another master" in run("read", link, 4, 0, "--listen", 30, status=1).err
        run("read", link, 4, 0, "--insist", "--retries", 5)


def test_with_a_rate_it_answers_no_other(tmp_path):
    with simulator(tmp_path / "bus", "-b", 19200) as link:
        found = rows("scan", link, "--listen", 0, "-a", 4, "--rates", "4800,19200",
                     "--timeout", 0.5)
    assert [f["line"] for f in found] == ["19200 8N1"]


@pytest.mark.parametrize("fault, words", [("overrun", "demo"), ("wrong-parity:even-as-odd", "demo"),
                                          ("rust", "cut-tail"), ("no-reply@9", "1 to 4")])
def test_what_it_cannot_show_is_refused(tmp_path, fault, words):
    assert words in run("sim", "--link", tmp_path / "bus", "--fault", fault, status=2).err
    assert not (tmp_path / "bus").is_symlink()


@pytest.mark.parametrize("command, args", [
    ("write", [1, 48, 9]),
    ("write", [1, 74, "0xbbbb"]),
    ("write", [2, 26, 9]),
    ("write", [3, 78, 9]),
    ("write", [4, 28, 9]),
    ("send", ["--hex", "01 06 004a bbbb"]),
])
def test_a_dangerous_write_needs_force_though_the_device_is_not_named(bus, tmp_path, command, args):
    assert "--force" in talk(command, bus, *args, "-w", tmp_path / "sent.pcap", status=2).err
    assert {row["fc"] for row in rows(tmp_path / "sent.pcap")} == {3}


def test_reading_a_bank_says_why_the_device_must_be_named(bus):
    assert "selecting a bank" in talk("read", bus, 3, "alarm_limit.humidity_1", status=2).err


def test_what_one_client_left_unread_does_not_reach_the_next(bus):
    def has_bytes(request=b"", seconds=0):
        client = os.open(bus, os.O_RDWR | os.O_NOCTTY)
        os.write(client, request)
        waiting = select.select([client], [], [], seconds)[0]
        os.close(client)
        return waiting

    assert has_bytes(rtu("01 03 0000 0001"), 30)
    wait_for(lambda: not has_bytes(), "the reply to be dropped")
