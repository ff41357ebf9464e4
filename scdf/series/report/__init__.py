"""The one self-contained page that shows what became of a series."""

from scdf.series.report.page import series_report

__all__ = ["series_report"]
