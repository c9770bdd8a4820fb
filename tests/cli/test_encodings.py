"""Output that is redirected on Windows has no Greek letters and no lines to draw tables with."""

import contextlib
import io
import json
import os
import re
import subprocess
import sys

import pytest
from rich.console import Console
from typer.main import get_command

import swrframe as swr
from swrframe.cli import app
from swrframe.results.display import Section, as_text, show
from tests.cli.running import QUICK, run

legacy = pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])


def assert_readable(text):
    assert text.strip()
    assert not re.search(r"\\[ux][0-9a-f]{2}|\?", text), text


def printed(thing, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    with contextlib.redirect_stdout(stream):
        print(thing() if callable(thing) else thing, flush=True)
    return stream.buffer.getvalue().decode(encoding)


@legacy
def test_help(encoding):
    for command in ([], *([name] for name in get_command(app).commands)):
        text = run(*command, "--help", encoding=encoding).stdout
        assert_readable(text)
        assert len({len(line) for line in text.splitlines() if line.startswith("|")}) == 1


def test_help_in_a_process_of_its_own():
    command = [sys.executable, "-m", "swrframe", "fit", "--help"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert b"Let beta be" in subprocess.check_output(command, env=environment)


@legacy
def test_results_warnings_and_errors(river_file, tmp_path, encoding):
    path = tmp_path / "Łaba.csv"
    path.write_bytes(river_file.read_bytes().replace(b"flow", "průtok".encode()))
    options = ["--train-end", "2050", "--intervals", "none", *QUICK]
    result = run("fit", path, *options, encoding=encoding)
    fitted = result.stdout
    assert_readable(result.stderr)
    assert "Laba.csv" in fitted
    assert "beta" in fitted
    assert_readable(fitted)
    document = json.loads(run("fit", path, *options, "--json", encoding=encoding).stdout)
    assert "průtok" in json.dumps(document, ensure_ascii=False)
    assert_readable(run("components", encoding=encoding).stdout)
    assert "Lyna" in run("fit", "Łyna.csv", status=2, encoding=encoding).stderr
    assert "--beta" in run("fit", "--β", status=2, encoding=encoding).stderr


def test_printing_results(fit, data):
    study = swr.fit_basins(swr.Model(windows=1, max_lag=20), {"Łaba": data}, jobs=1)
    results = [fit, fit.diagnose(data), fit.uncertainty(data, method="information"), study]
    for encoding in ("cp1252", "cp437", "ascii"):
        for result in results:
            assert_readable(printed(result, encoding))
    assert {"β", "─"} <= set(printed(fit, "utf-8"))


def test_stand_ins_keep_columns_in_line():
    sections = [Section("", ["path", "β", "δ"], [["1", "0.5", "1–2"]])]
    lines = printed(lambda: as_text(sections), "ascii").splitlines()
    assert lines == ["path  beta  delta", "-" * 17, "1      0.5    1-2"]
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii")
    show(sections, Console(file=terminal))
    assert terminal.buffer.getvalue().decode().splitlines() == lines
