"""tap485 in a real terminal: type keys, and read the screen."""
import contextlib
import os
import shlex
import signal
import subprocess
import time
import uuid
from pathlib import Path
from typing import Any, Optional

from harness import ENV, TAP485, wait_for

SCREENS = Path(__file__).parent / "screens"


class Terminal:
    """A tmux of its own, with a plain shell in `folder`."""

    def __init__(self, folder: Path):
        self.folder = folder
        self.checks = 0
        self.socket = f"tap485-test-{uuid.uuid4().hex}"

    def tmux(self, *args: Any) -> str:
        env = {key: value for key, value in ENV.items() if key not in ("NO_COLOR", "TMUX")}
        return subprocess.run(["tmux", "-u", "-f", "/dev/null", "-L", self.socket, *map(str, args)],
                              env=env, check=True, capture_output=True, encoding="utf-8").stdout

    def start(self, *args: Any, size: tuple[int, int] = (80, 24), before: str = "",
              ready: Optional[str] = "q quit") -> None:
        """`before` is what stands before the program on the shell's line."""
        self.tmux("set", "-g", "status", "off", ";", "set", "-g", "default-terminal",
                  "tmux-256color", ";", "new-session", "-d", "-x", size[0], "-y", size[1],
                  "-c", self.folder, "env", "PS1=$ ", "HISTFILE=", "bash", "--norc", "--noediting")
        wait_for(lambda: "$" in self.screen(), "the shell")
        self.enter(f"stty -g >settings; {before} {shlex.join([TAP485, *map(str, args)])}")
        if ready:
            self.see(ready)

    def keys(self, *names: str) -> None:
        """By tmux's names. Escape goes alone, or it would be taken with what follows."""
        for name in names:
            before = self.screen() if name == "Escape" else None
            self.tmux("send-keys", "--", "\\;" if name == ";" else name)
            if before:
                wait_for(lambda: self.screen() != before, "Escape to act")

    def type(self, text: str) -> None:
        self.tmux("send-keys", "-l", "--", text)

    def enter(self, text: str) -> None:
        self.type(text)
        self.keys("Enter")

    def resize(self, width: int, height: int) -> None:
        self.tmux("resize-window", "-x", width, "-y", height)

    def screen(self, *options: str) -> str:
        return "".join(line.rstrip() + "\n"
                       for line in self.tmux("capture-pane", "-p", *options).splitlines())

    def until(self, condition: Any, what: str) -> str:
        try:
            return wait_for(lambda: condition(shown := self.screen()) and shown, what)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.screen()}") from None

    def see(self, *texts: str) -> str:
        return self.until(lambda shown: all(text in shown for text in texts), f"{texts}")

    def see_no(self, text: str) -> str:
        return self.until(lambda shown: text not in shown, f"{text!r} to go")

    def expect(self, name: str) -> None:
        """The whole screen is screens/NAME.txt. `make screens` writes those files anew."""
        path = SCREENS / f"{name}.txt"
        if os.environ.get("TAP485_WRITE_SCREENS"):
            time.sleep(1.5)
            path.write_text(self.screen(), encoding="utf-8")
        expected = path.read_text(encoding="utf-8")
        self.until(lambda shown: shown == expected, f"{path.name}:\n{expected}but there is:")

    def property(self, name: str) -> str:
        return self.tmux("display", "-p", f"#{{{name}}}").strip()

    def pid(self) -> int:
        shell = self.property("pane_pid")
        return int(Path(f"/proc/{shell}/task/{shell}/children").read_text().split()[-1])

    def signal(self, number: signal.Signals) -> None:
        os.kill(self.pid(), number)

    def see_shell(self) -> int:
        """Checks that the terminal is as it was found, and returns the program's exit status."""
        wait_for(lambda: self.property("pane_current_command") == "bash", "the shell")
        self.checks += 1
        self.enter(f'echo "$? $(stty -g | cmp - settings && echo restored) {self.checks}"')
        shown = self.see(f" restored {self.checks}")
        assert [self.property(flag) for flag in ("alternate_on", "mouse_any_flag", "cursor_flag")] \
            == ["0", "0", "1"]
        return int(shown.rsplit(" restored ", 1)[0].split()[-1])

    def quit(self) -> None:
        """Under the sanitizers, a leak shows in the status."""
        self.keys("q")
        assert self.see_shell() == 0, self.screen()

    def close(self) -> None:
        with contextlib.suppress(subprocess.CalledProcessError):
            socket = Path(self.property("socket_path"))
            self.tmux("kill-server")
            socket.unlink()
