import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

from certificates import report, save
from tests.support.documents import NAMES, QUANTUM_NAMES, edited, sound

HOSTILE = "<img src=x onerror=alert(1)>"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.classes, self.text = set(), set(), ""
        self.feed(re.sub("<style>.*</style>", "", html, flags=re.DOTALL))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.classes.update(dict(attributes).get("class", "").split())
        assert all(value.startswith("#") for key, value in attributes if key in ("href", "src"))

    def handle_data(self, data):
        self.text += data


def page(tmp_path, *certificates):
    report(certificates, tmp_path / "page.html")
    return Page((tmp_path / "page.html").read_text())


@pytest.mark.parametrize("name", NAMES + QUANTUM_NAMES)
def test_every_sound_certificate_is_drawn(tmp_path, name):
    found, claim = page(tmp_path, sound(name)), sound(name)["claim"]
    refuted = "refutation" in name
    slack = "Slack of each constraint" if name in NAMES else "Witness" if refuted else "Cover of the angles"
    assert all(title in found.text for title in ("Not checked", "The table", slack, "pefcert check"))
    assert ("Witness" in found.text) == ("refuted" in found.classes) == refuted
    assert "svg" in found.tags or (name in QUANTUM_NAMES and "tree" not in str(sound(name)))
    assert ("target: " in found.text) == (bool(claim.get("target_bits")) or name.endswith("audit"))


def test_a_rejected_certificate_shows_nothing_of_its_claim(tmp_path):
    for certificate in (edited("entropy", "claim.target_bits", "99999"), b"proved <b>"):
        found = page(tmp_path, certificate)
        assert "rejected" in found.classes and not {"svg", "table"} & found.tags
        assert "proved" not in found.classes and "proved" not in found.text and "99999" not in found.text


def test_the_page_in_a_browser(tmp_path):
    if shutil.which("chromium") is None:
        pytest.skip("Chromium is not installed")
    save(sound("segments"), tmp_path / HOSTILE)
    report([tmp_path / HOSTILE, sound("refutation"), edited("tie", "format", HOSTILE)], tmp_path / "page.html")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]

    def browse(flag):
        command = ["chromium", *flags, flag, (tmp_path / "page.html").as_uri()]
        return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout

    found = Page(browse("--dump-dom"))
    assert "3 certificates: 1 proved, 1 refuted, 1 rejected." in found.text and HOSTILE in found.text
    assert not {"img", "script", "link"} & found.tags
    browse(f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) >= 3
