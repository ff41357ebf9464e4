"""The Python client of the scdf HTTP API."""

from scdf_client.client import Client
from scdf_client.errors import ApiError
from scdf_client.job import Job
from scdf_client.series import Series

__all__ = ["ApiError", "Client", "Job", "Series"]
