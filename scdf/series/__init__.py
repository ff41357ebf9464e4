"""Aligning a time series: `stages` does the work, and `running` runs them all in one process."""
