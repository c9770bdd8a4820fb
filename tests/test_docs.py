"""The manual's snippets run, and its commands exist."""

import re
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

from swrframe.cli import app
from tests.page_runner import run_script

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
def test_python_snippets_run(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    status, traceback = run_script(tmp_path / "page.py")
    assert status == 0, traceback


def test_documented_commands_and_flags_exist():
    commands = get_command(app).commands
    text = "\n".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", " ")
    lines = [shlex.split(line, comments=True) for line in re.findall("^swrframe .*", text, re.M)]
    assert {words[1] for words in lines} == set(commands)
    for _, name, *words in lines:
        flags = {flag for p in commands[name].params for flag in (*p.opts, *p.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= flags, (name, words)
