"""The jobs that are the steps of a series."""
