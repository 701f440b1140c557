"""Debian's kernel in QEMU, with tap485, a shell, a 16550 and an FTDI adapter that can be unplugged.

The test holds the far end of each port, and reads from QEMU's trace what the hardware was told.
"""
import json
import re
import select
import shutil
import socket
import subprocess
from pathlib import Path
from typing import Any, Optional

from harness import TAP485, wait_for

CACHE = Path(TAP485).parent / "vm"
MODULES = ["usb-common", "usbcore", "xhci-hcd", "xhci-pci", "usbserial", "ftdi_sio"]
TRACES = ["serial_write", "serial_update_parameters", "usb_serial_set_baud", "usb_serial_set_data",
          "usb_serial_handle_control"]
PROMPT = "guest> "
INIT = f"""#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev
for module in {' '.join(MODULES)}; do [ ! -e /$module.ko ] || insmod /$module.ko; done
stty -echo -onlcr
while printf '{PROMPT}'; read -r line; do eval "$line"; done
"""


def output(*args: Any, **options: Any) -> str:
    return subprocess.check_output(list(map(str, args)), text=True, **options)


def unpacked_kernel() -> Path:
    """The package is only unpacked: nothing changes in how this machine boots."""
    folder = CACHE / "kernel"
    if not folder.exists():
        CACHE.mkdir(exist_ok=True)
        if not any(CACHE.glob("*.deb")):
            depends = output("apt-cache", "depends", "linux-image-amd64")
            names = re.findall(r"Depends: (linux-(?:image|binary|modules)-\d\S+)", depends)
            assert names, "this test needs Debian's kernel package, linux-image-amd64"
            output("apt-get", "download", *names, cwd=CACHE)
        for package in CACHE.glob("*.deb"):
            output("dpkg-deb", "--extract", package, folder)
    return folder


def make_initramfs(root: Path, kernel: Path) -> Path:
    for name in ("bin", "dev", "proc", "sys", "tmp"):
        (root / name).mkdir(parents=True)
    shutil.copy(TAP485, root / "bin")
    shutil.copy("/bin/busybox", root / "bin")
    for library in re.findall(r"(/\S+) \(0x", output("ldd", TAP485)):
        (root / library[1:]).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(library, root / library[1:])
    for name in MODULES:
        for module in kernel.rglob(f"{name}.ko*"):
            unpack = {".ko": "cat", ".xz": "xzcat", ".zst": "zstdcat"}[module.suffix]
            (root / f"{name}.ko").write_bytes(subprocess.check_output([unpack, module]))
    (root / "init").write_text(INIT)
    (root / "init").chmod(0o755)
    output("sh", "-c", "find . | cpio --quiet -o -H newc > ../initramfs", cwd=root)
    return root.parent / "initramfs"


class Guest:
    def __init__(self, folder: Path):
        kernel = unpacked_kernel()
        self.trace_path = folder / "trace"
        pairs = {name: socket.socketpair() for name in ("console", "monitor", "uart", "ftdi")}
        self.ends = {name: ours for name, (ours, _) in pairs.items()}
        self.qemu = subprocess.Popen(
            ["qemu-system-x86_64", "-nodefaults", "-display", "none", "-m", "256", "-no-reboot",
             "-kernel", next(kernel.rglob("vmlinuz*")),
             "-initrd", make_initramfs(folder / "root", kernel),
             "-append", "console=ttyS0 loglevel=1 panic=-1",
             *(word for name, (_, theirs) in pairs.items()
               for word in ("-chardev", f"socket,id={name},fd={theirs.fileno()}")),
             "-serial", "chardev:console", "-serial", "chardev:uart", "-device", "qemu-xhci",
             "-mon", "monitor,mode=control", "-D", self.trace_path, "-d",
             ",".join(f"trace:{name}" for name in TRACES)],
            pass_fds=[theirs.fileno() for _, theirs in pairs.values()])
        for ours, theirs in pairs.values():
            theirs.close()
            ours.settimeout(300)
        self.monitor = self.ends["monitor"].makefile("rw")
        self.command("qmp_capabilities")
        self.shell(None)
        self.plug()

    def command(self, name: str, **arguments: Any) -> bool:
        """False if QEMU has not yet let go of what an unplugged device held."""
        print(json.dumps({"execute": name, "arguments": arguments}), file=self.monitor, flush=True)
        while "return" not in (answer := json.loads(self.monitor.readline())):
            if "is in use" in answer.get("error", {}).get("desc", ""):
                return False
            assert "error" not in answer, answer
        return True

    def shell(self, line: Optional[str]) -> str:
        if line is not None:
            self.ends["console"].sendall(line.encode() + b"\n")
        said = b""
        while not said.endswith(PROMPT.encode()):
            more = self.ends["console"].recv(65536)
            assert more, said
            said += more
        return said.decode().removesuffix(PROMPT)

    def wait_until(self, line: str) -> None:
        wait_for(lambda: "yes" in self.shell(f"{line} && echo yes"), line, seconds=120)

    def plug(self) -> None:
        wait_for(lambda: self.command("device_add", driver="usb-serial", id="adapter",
                                      chardev="ftdi", serial="A1"), "QEMU to take the adapter")
        self.wait_until("test -e /dev/ttyUSB0")

    def unplug(self) -> None:
        self.command("device_del", id="adapter")
        self.wait_until("! test -e /dev/ttyUSB0")

    def sent(self, port: str) -> bytes:
        """What the guest has put on that wire since the last call."""
        end = self.ends[port]
        return end.recv(65536) if select.select([end], [], [], 0)[0] else b""

    def trace(self) -> str:
        return self.trace_path.read_text()

    def close(self) -> None:
        self.qemu.kill()
        self.qemu.wait()
