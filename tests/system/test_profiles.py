"""Users' profiles and register lists, from the file to the values that a row shows."""
import re

import pytest

from harness import ROOT, rows, rtu, run

SAMPLE = ROOT / "tests" / "profiles" / "format-1.ini"


def traffic(*pdus):
    """Timed hex for a conversation with address 9."""
    return "".join(f"{1 + i / 10:.3f} {rtu('09' + pdu).hex(' ')}\n"
                   for i, pdu in enumerate(pdus)).encode()


def shown(path, *pdus, **options):
    """The last row's values by name, each as its text, or its number and any unit."""
    naming = ["--device", f"9={path}"] if path else []
    last = rows("-", *naming, stdin=traffic(*pdus), **options)[-1]
    return {v.get("name", v["reg"]): v.get("text") or f"{v['value']:g} {v.get('unit', '')}".strip()
            for v in last["values"]}


def saved(tmp_path, name, content):
    path = tmp_path / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


BOILER_POLL = ("04 0000 0012", "04 24 b01e 4258 3230 02bd fff6 0320 0005 0000 0003 0001"
               "4148 0000 0015 0e10 0000 0096 00c8 0012")


def test_format_1_is_still_read():
    assert shown(SAMPLE, *BOILER_POLL) == {
        "maker": "0xb01e", "model": "BX20", "flow": "70.1 °C", "return": "-1 °C",
        "flue": "126.85 °C", "energy": "5000 MJ", "energy_exponent": "3", "energy_unit": "MJ",
        "power": "12.5 kW", "state": "flame, stage 2, fault no gas (0x0015)",
        "serviced": "1969-12-31T21:30:00-03:30", "pressure": "1.5", "level": "50 %",
        "display": "18"}
    assert shown(SAMPLE, "10 0000 0002 04 0002 003c") == {
        "circuit": "hot water", "setpoint.hot_water": "60 °C"}
    assert shown(SAMPLE, "01 0000 0002", "01 01 01") == {"pump": "on", 1: "0"}
    refusal = rows("-", "--device", f"9={SAMPLE}", stdin=traffic("03 0001 0001", "83 20"))[-1]
    assert refusal["error"] == {"code": 32, "text": "locked"}


@pytest.mark.parametrize("folder", ["tap485", "tap485/profiles"])
def test_a_profile_in_the_config_folder_is_listed_named_and_recognised(tmp_path, folder):
    saved(tmp_path, f"{folder}/any.ini", SAMPLE.read_text())
    env = {"XDG_CONFIG_HOME": str(tmp_path)}
    assert re.search(r"^boiler +An invented.*any\.ini$", run("profiles", env=env).out, re.M)
    assert shown("boiler", "02 0000 0001", "02 01 01", env=env) == {"door": "1"}
    guessed = rows("-", stdin=traffic(*BOILER_POLL), env=env)[-1]
    assert (guessed["device"], guessed["guessed"]) == ("boiler", True)


def test_a_printed_profile_can_be_edited_and_replaces_the_built_in_one(tmp_path):
    assert [row["name"] for row in rows("profiles")] == [
        "dual-loop", "nhr-ws5x", "nhr-x32", "ohr-ws10", "vc26h"]
    saved(tmp_path, "tap485/mine.ini", run("profiles", "nhr-ws5x").out.replace("= ppm", "= ppmv"))
    assert shown("nhr-ws5x", "03 0003 0001", "03 02 0190",
                 env={"XDG_CONFIG_HOME": str(tmp_path)}) == {"co2": "400 ppmv"}


def test_registers_and_commands_are_listed():
    table = run("profiles", "nhr-x32", "--registers").out
    assert re.search(r"^ +27 +baud +u16 +rw +0=2400, 1=4800, 2=9600, 3=19200; a write", table, re.M)
    commands = run("profiles", "vc26h").out.split("Input functions")[0]
    assert len(re.findall(r"^  [A-Z]{2}[A-Z?] ", commands, re.M)) == 19
    assert "nhr-ws5x, nhr-x32" in run("profiles", "nhr-x33", status=2).err


def test_control_codes_in_a_profile_never_reach_the_terminal(tmp_path):
    path = saved(tmp_path, "x.ini", "; \x1b[2J\n[holding 0]\nname = a\x1b[2J\nunit = \x07\n")
    for printed in run("profiles", path), run("profiles", path, "--registers"):
        assert not re.search("[\x1b\x07]", printed.out)


A = "[holding 0]\nname = a\n"


@pytest.mark.parametrize("text, message", [
    ("name = a\n", ":1: .*before any section"),
    ("[device]\nformat = 2\nnovelty = 1\n[new]\n", ":2: format 2 needs a newer tap485"),
    ("[device]\n", ": it has no registers"),
    ("[register 0]\n", ":1: .*is not a section"),
    ("[holding 70000]\nname = a\n", ":1: .*0 to 65535"),
    ("[holding 1]\n", ":1: the register has no name"),
    (A + "unit\n", ":3: this is neither"),
    (A + "units = V\n", ':3: "units" is not a key'),
    (A + "unit = V\n\r\nunit = A\n", ":5: unit was given on line 3"),
    (A + "unit = " + "V" * 200, ":3: the line is longer than 190"),
    (A + "type =\xa0u17  # why\n", ':3: "u17" is not a type'),
    (A + "scale = 0,1\n", ':3: "0,1" is not a scale'),
    (A + "type = text\nscale = 2\n", ":4: the type text cannot be scaled"),
    (A + "range = 9 to 1\n", ":3: .*runs backwards"),
    (A + "codes = missing\n", r":3: there is no section \[codes missing\]"),
    (A + "decimals_from = b\n", ":3: there is no register named b"),
    (A + "like = a\n", ":3: a is itself like"),
    (A + "bank = a\n", ":3: a needs codes"),
    (A + "bits 16-3 = x\n", ":3: .*not a bit from 0 to 15"),
    (A + "[holding 1]\nname = A\n", ":3: the name A is used on line 1"),
    (A + "type = f32\n[holding 1]\nname = b\n", ":4: holding 1 lies inside a"),
    (A + "decimals_from = b\n[holding 1]\nname = b\ntype = u32\n", ":4: .*must be a 16-bit"),
    (A + "[codes c]\n1 = x\n0x1 = y\n", ":5: 0x1 is in this table already"),
    (A + "[recognise]\nclue = a 1\n", ":4: a clue starts with its points"),
    ("[input 0]\nname = a\naccess = rw\n", ":3: nothing in the input table can be written"),
])
def test_a_wrong_profile_gets_its_line_and_cause(tmp_path, text, message):
    path = saved(tmp_path, "bad.ini", text)
    assert re.search(re.escape(str(path)) + message, run("profiles", path, status=2).err)


def test_a_file_that_is_no_profile_is_refused(tmp_path):
    assert "too large" in run("profiles", saved(tmp_path, "a.ini", "\n" * 5_000_000), status=2).err
    workbook = saved(tmp_path, "a.xlsx", b"PK\x03\x04\x14\0\x06\0\x08\0\0\0!\0\xdd\xfc\x95\x37")
    assert "save the sheet as CSV" in run("profiles", workbook, status=2).err
    assert "No such file" in run("profiles", tmp_path / "none.csv", status=2).err


LIST = ("Address,Name,Type,Scale,Unit\n"
        "100,Flow temperature,int16,0.1,°C\n"
        "101,Energy,uint32,0.001,kWh\n"
        "103,Power,float,,kW\n")
POLL = ("03 0064 0005", "03 0a ff9c 0001 0000 4148 0000")
VALUES = {"Flow temperature": "-10 °C", "Energy": "65.536 kWh", "Power": "12.5 kW"}
SEMICOLONS = LIST.replace(",", ";").replace(".", ",")


def addressed(*addresses, heading="Address"):
    given = iter(addresses)
    text = re.sub(r"(?m)^\d+", lambda plain: next(given, plain[0]), LIST)
    return text.replace("Address", heading)


@pytest.mark.parametrize("content", [
    LIST,
    LIST.replace("\n", "\r\n").rstrip(),
    LIST.replace("\n", "\r"),
    LIST.replace(",", "\t"),
    LIST.replace(",", " , "),
    LIST.replace("0.1", '"0,1"').replace("0.001", "1/1000"),
    LIST.replace("Scale", "Divisor").replace("0.1", "10").replace("0.001", '"1,000"'),
    LIST.replace("Scale", "Decimals").replace("0.1", "1").replace("0.001", "3"),
    SEMICOLONS,
    "sep=;\n" + SEMICOLONS,
    "Boiler 2, registers,,,\n,,,,\n\n" + LIST.replace("\n101", "\n,,,,\nMeters\n101") + "v1.2\n",
    LIST + "Address,Name,Type,Scale,Unit\n105,Reserved,,,\n",
    "\n".join(",".join(reversed(line.split(","))) for line in LIST.splitlines())
    .replace("Unit", "UNITS").replace("Type", "data type").replace("Address", "Register No."),
    LIST.replace("0.1", "０．１").replace("100", "\xa0100").replace("Unit\n", "Unit\n,,,[-],[SI]\n"),
    "Address,Type,Name,Data type,Scale,Unit\n100,Holding,Flow temperature,int16,0.1,°C\n"
    "101,Holding,Energy,uint32_abcd,0.001,kWh\n103,Holding,Power,float (ABCD),,kW\n",
    addressed("0x64", "0X0065", "67h"),
    addressed("40101", "400102", "4x0104"),
    addressed('"40,101"', "101-102", "103.0"),
    addressed("64", "65", "67", heading="Address (hex)"),
    addressed("100", "0x65", "103", heading="Address (dec/hex)"),
    addressed("101", "102", "104", heading="Register (1-based)"),
    LIST.replace("0.1,", ",0.1").replace("0.001,", ",0.001 "),
    LIST.encode("utf-8-sig"),
    LIST.replace(",", "\t").encode("utf-16"),
    SEMICOLONS.encode("cp1252"),
    ("寄存器表\n" + LIST.replace("Address,Name,Type,Scale,Unit", "寄存器地址,名称,数据类型,系数,单位")
     .replace("°C", "℃")).encode("gbk"),
], ids=lambda content: "")
def test_a_list_means_the_same_however_it_was_saved(tmp_path, content):
    assert shown(saved(tmp_path, "map.csv", content), *POLL) == VALUES


def test_a_list_is_printed_as_a_profile_that_means_the_same(tmp_path):
    path = saved(tmp_path, "map.csv",
                 "Register;Name;Data type;Words;Word order;R/W;Min;Max;Values;Notes\n"
                 '30001;Mode;;;;R;;;"0=off; 1=night, quiet; 2: day";"two\nlines ; here"\n'
                 "30002;Mode;float32;2;CDAB;R;-1 000,5;1.000\n"
                 "30004;Serial;string(4)\n"
                 "10001;Door;bool\n")
    again = saved(tmp_path, "again.ini", run("profiles", path).out)
    assert "range = -1000.5 to 1000\n" in again.read_text()
    for profile in path, again:
        assert shown(profile, "04 0000 0005", "04 0a 0001 0000 4148 4142 3132") == {
            "Mode": "night, quiet", "Mode_input1": "12.5", "Serial": "AB12"}
        assert shown(profile, "02 0000 0001", "02 01 01") == {"Door": "1"}


def test_a_list_that_names_no_table_serves_both_read_functions(tmp_path):
    as_input = [pdu.replace("03", "04", 1) for pdu in POLL]
    assert shown(saved(tmp_path, "a.csv", LIST), *as_input) == VALUES
    assert 100 in shown(saved(tmp_path, "b.csv", addressed("40101")), *as_input)


@pytest.mark.parametrize("text, message", [
    ("Name,Unit\na,V\n", ':1: no row has the headings "address" and "name"'),
    ("Title\nAddress,Name\n", ":2: no register is listed"),
    ("Address,Name,Unit,Unit\n1,a\n", ':1: columns 3 and 4 are both headed "Unit"'),
    (LIST + "\n1O4,Typo,int16\n", ':6: "1O4" is not an address'),
    (LIST + ",Lost,int16\n", ":5: the address is missing"),
    (LIST + "105,,int16\n", ":5: the name is missing"),
    (LIST + "70000,Far,int16\n", ":5: .*beyond the last register"),
    (LIST + "0x64,Again,int16\n", ":5: holding 100 is Flow temperature on line 2"),
    (LIST + "102,Inside,int16\n", ":5: holding 102 lies inside Energy"),
    (LIST + "105,Odd,int12\n", ':5: "int12" is not a type'),
    (LIST + "105,Odd,int16,tenth\n", ':5: the scale: "tenth" is not a number'),
    (LIST + "105,Odd,int16,0,1,V\n", ":5: .*a decimal comma"),
    (LIST + '105,"Open,int16\n106,Next\n', ":5: a quotation mark opens here"),
    (LIST + "40000,Edge,int16\n", ":5: 40000 is no reference"),
    (addressed("40101", "50000"), ":2: .*the address on line 3 cannot be one"),
    ("Address,Name\n10001,a\n", ":2: 10001 may be a register or a discrete input"),
    ("Address,Name,Function\n32080,a,3\n", ":2: 32080 is in the input table"),
    ("Address;Name;Scale\n1;a;1,000\n", ":2: .*may have decimals or thousands"),
    ("Address,Name,Gain\n1,a,10\n", ":2: a gain of 10 may multiply or divide"),
    ("Address,Name,Length\n1,a,2\n", ":2: a value of 2 words needs a type"),
    ("Address,Name,Type,Length\n1,a,int,2\n", ":2: the type s16 takes 1 word"),
    ("Address,Type,Name\n1,Input,a\n1,Input,b\n", ":3: input 1 is a on line 2"),
    ("Address,Name\n1,caf\ufffd\n", ":2: a character cannot be read"),
    ("Address,Name,Type,Endian\n1,a,f32,little\n", ":2: .*does not name one word order"),
])
def test_a_wrong_or_ambiguous_list_gets_its_line_and_cause(tmp_path, text, message):
    path = saved(tmp_path, "bad.csv", text)
    assert re.search(re.escape(str(path)) + message, run("profiles", path, status=2).err)
