"""Self-contained HTML pages."""

from swrframe.report.fit_report import write_report

__all__ = ["write_report"]
