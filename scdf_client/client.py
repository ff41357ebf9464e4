"""Submitting jobs and series, fetching their results, and managing subscriptions."""

from typing import Self

from scdf_client.calls.jobs import JobCalls
from scdf_client.calls.series import SeriesCalls
from scdf_client.calls.subscriptions import SubscriptionCalls
from scdf_client.transport import Transport


class Client(JobCalls, SeriesCalls, SubscriptionCalls):
    """A connection to one service. Use it in a `with` block, or call `close`.

    Every method raises `ApiError` when the service refuses a request or cannot be reached.

    Args:
        url: Where the service answers.
        token: Its bearer token, if it has any. It is sent to no other address.
    """

    def __init__(self, url: str = "http://127.0.0.1:8000", token: str | None = None) -> None:
        self._service = Transport(url, token)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection. Jobs go on running."""
        self._service.close()
