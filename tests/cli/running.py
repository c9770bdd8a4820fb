"""Running a command in this process."""

from typer.testing import CliRunner

from swrframe.cli import app

QUICK = ["--max-lag", "40", "--replicates", "30"]


def run(*arguments, status=0, encoding="utf-8"):
    result = CliRunner(encoding).invoke(app, [str(a) for a in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result
