"""The report page, as Chromium reads and prints it."""
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

from harness import rtu, run

NOTE = "<script>alert(1)</script> & \"cabinet 3\"\n\x1b[2Jsecond line"


@pytest.fixture
def page(tmp_path):
    """Ten minutes in which device 13 is silent for the fifth."""
    lines = ["# line 9600 8N1"]
    for tick in range(1200):
        time, addr = 1750000200 + tick / 2, 12 + tick % 2
        lines.append(f"{time:.3f} {rtu(f'{addr:02x} 03 0000 0001').hex()}")
        if addr == 12 or not 480 <= tick < 600:
            lines.append(f"{time + 0.03:.3f} {rtu(f'{addr:02x} 03 02 00e6').hex()}")
    source, path = tmp_path / "<b>site.hex", tmp_path / "report.html"
    source.write_text("\n".join(lines) + "\n")
    path.write_bytes(run("report", source, "--html", "--note", NOTE).stdout)
    return path


def chromium(page, *options):
    root = ["--no-sandbox"] if os.geteuid() == 0 else []
    return subprocess.run(
        [shutil.which("chromium"), "--headless", "--disable-gpu", "--disable-quic",
         "--no-first-run", "--disable-background-networking", "--disable-component-update",
         "--disable-sync", f"--user-data-dir={page.parent}/profile", *root, *options,
         page.as_uri()], capture_output=True, check=True, timeout=120).stdout.decode()


class Document(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_page_fetches_nothing_and_notes_stay_text(page):
    document = Document(page.read_text())
    assert not any(tag == "script" or {"src", "href"} & set(keys) for tag, keys in document.tags)
    assert '<script>alert(1)</script> & "cabinet 3"\n?[2Jsecond line' in document.text
    assert "<b>site.hex" in document.text


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_chromium_shows_the_outage_where_it_was_and_prints_on_a4(page):
    pdf = page.with_suffix(".pdf")
    document = Document(chromium(page, "--dump-dom"))
    parts = ["Result:", "What to do", "History", "Devices", "from a request to its reply"]
    assert sorted(parts, key=document.text.index) == parts
    outage = next(keys for tag, keys in document.tags if keys.get("class") == "timeout")
    assert (int(outage["x"]) - 150) / 500 == pytest.approx(0.4, abs=0.02)
    assert int(outage["width"]) / 500 == pytest.approx(0.1, abs=0.02)

    chromium(page, f"--print-to-pdf={pdf}", "--no-pdf-header-footer")
    sizes = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", pdf.read_bytes())
    assert set(sizes) == {(b"594", b"841")} and len(sizes) <= 2
