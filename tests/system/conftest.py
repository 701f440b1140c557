"""Fixtures that any test may ask for by name."""
from pathlib import Path
from typing import Iterator

import pytest

from terminal import Terminal
from wire import Wire


@pytest.fixture
def wire(tmp_path: Path) -> Iterator[Wire]:
    with Wire(tmp_path / "bus") as bus:
        yield bus


@pytest.fixture
def terminal(tmp_path: Path) -> Iterator[Terminal]:
    tmux = Terminal(tmp_path)
    yield tmux
    tmux.close()
