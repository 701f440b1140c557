"""What `make install` and `make deb` leave behind works without the checkout."""
import os
import re
import subprocess
from pathlib import Path

import pytest

from harness import ENV, ROOT, TAP485

BUILD = Path(TAP485).parent
pytestmark = pytest.mark.skipif(b"__asan_init" in Path(TAP485).read_bytes(),
                                reason="the sanitized build is never installed")


def output(*args, **options):
    env = {key: value for key, value in ENV.items() if not key.startswith("MAKE")}
    return subprocess.run(list(map(str, args)), env=env, check=True, text=True,
                          stdout=subprocess.PIPE, **options).stdout


def make(*args):
    built = os.path.relpath(BUILD, ROOT)
    return output("make", "-s", "-C", ROOT, f"BUILD={built}", *args)


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


def check_works_alone(program):
    assert "nhr-ws5x" in output(program, "profiles", cwd="/")
    assert output(program, "demo", "--json", "-c", 4, cwd="/").count("\n") == 4

    # Without its debugging symbols, it does not know where the checkout was.
    output("strip", program)
    assert str(ROOT).encode() not in program.read_bytes()


def test_install_and_uninstall_honour_prefix_and_destdir(tmp_path):
    place = [f"DESTDIR={tmp_path}/a stage", "PREFIX=/opt/bus"]
    prefix = tmp_path / "a stage/opt/bus"
    make("install", *place)
    assert {"bin/tap485", "share/bash-completion/completions/tap485"} < files_in(prefix)
    assert {page.name for page in prefix.glob("share/man/man?/*")} == \
        {page.name for page in (ROOT / "man").glob("*.[1-8]")}
    assert next(prefix.rglob("extcap/tap485")).resolve() == prefix / "bin/tap485"
    check_works_alone(prefix / "bin/tap485")
    make("uninstall", *place)
    assert files_in(tmp_path) == set()


def test_the_package_has_its_dependencies_and_works(tmp_path):
    make("deb", f"DEB_FOLDER={tmp_path}")
    package, = tmp_path.glob("tap485_*.deb")
    depends = output("dpkg-deb", "--field", package, "Depends")
    assert all(name in depends for name in ("ncursesw", "serialport", "pcap", "inih", "libcsv"))
    output("dpkg-deb", "--extract", package, tmp_path / "root")
    usr = tmp_path / "root/usr"
    assert {"share/man/man1/tap485.1.gz", "share/zsh/vendor-completions/_tap485"} < files_in(usr)
    assert "interface {value=tap485}" in output(next(usr.rglob("extcap/tap485")),
                                                "--extcap-interfaces")
    check_works_alone(usr / "bin/tap485")


def test_the_program_is_hardened():
    elf = output("readelf", "--wide", "--dynamic", "--segments", "--dyn-syms", TAP485)
    assert re.search(r"Flags: NOW PIE", elf) and re.search(r"GNU_STACK.* RW +0x", elf)
    assert "GNU_RELRO" in elf and "__stack_chk_fail" in elf


def test_plain_make_names_what_is_missing_and_installs_nothing(tmp_path):
    done = subprocess.run(["make", "-C", ROOT, f"BUILD={tmp_path}"], text=True, capture_output=True,
                          env={"PATH": ENV["PATH"], "PKG_CONFIG_LIBDIR": "/nonexistent"})
    assert done.returncode and "libserialport" in done.stderr and "make demo" in done.stderr
    assert files_in(tmp_path) == set()


def test_only_missing_packages_are_installed_and_with_sudo(tmp_path):
    stand_ins = {"id": "echo 1000", "apt-get": "exit 1", "sudo": 'echo "sudo $*"',
                 "dpkg-query": 'case $4 in libcsv-dev | libinih-dev) ;; *) echo installed ;; esac'}
    for name, script in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    named, update, install = output("env", f"PATH={tmp_path}:{ENV['PATH']}",
                                    ROOT / "src/dist/packages.sh", "install", "build").splitlines()
    assert named.endswith(": libinih-dev libcsv-dev") and update.startswith("sudo apt-get")
    assert install.startswith("sudo ") and install.endswith(" install libinih-dev libcsv-dev")
