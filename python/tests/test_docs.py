# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's commands and snippets run, and its links lead somewhere."""
import re
import subprocess

import pytest

from support import OFFLINE, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def sections(page):
    return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", page.read_text(), re.M)]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
@pytest.mark.slow
def test_page(tmp_path, page):
    text = page.read_text()
    for language, snippet in re.findall(r"^```(sh|python)\n(.*?)^```", text, re.M | re.S):
        command = ["sh", "-ec"] if language == "sh" else ["python3", "-c"]
        result = subprocess.run([*OFFLINE, *command, snippet], cwd=tmp_path, capture_output=True,
                                text=True, timeout=250)
        assert result.returncode == 0, snippet + result.stderr
    for target, section in re.findall(r"\]\(([^)#:]+)#?([^):]*)\)", text):
        assert (page.parent / target).exists()
        assert not section or section in sections(page.parent / target)
