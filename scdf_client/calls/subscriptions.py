"""Subscriptions, and the events that feed them."""

from collections.abc import Iterator, Mapping
from typing import Any

from scdf_client.calls.base import Calls, path_of


class SubscriptionCalls(Calls):
    def subscribe(self, **fields: Any) -> dict[str, Any]:
        """Have each new item registered as it arrives, and return the subscription.

        Args:
            **fields: Those of `POST /subscriptions`. The source `collections` are required, and
                so is a `reference` unless `series` is true. Others are `name`, `area`, `start`,
                `max_cloud_cover` and `options`.
        """
        return self._service.call("POST", "/subscriptions", json=fields)

    def preview(self, subscription_id: str | None = None, /, **fields: Any) -> dict[str, Any]:
        """The pairs that a subscription would register. Nothing is stored.

        Give an existing one's `subscription_id`, or else the `fields` of `subscribe`.
        """
        if subscription_id is not None:
            return self._service.call("GET", f"{path_of('subscriptions', subscription_id)}/preview")
        return self._service.call("POST", "/subscriptions", json=fields, params={"dry_run": True})

    def subscription(self, subscription_id: str) -> dict[str, Any]:
        """The subscription `subscription_id`, with its health, errors, counts and references."""
        return self._service.call("GET", path_of("subscriptions", subscription_id))

    def subscriptions(self) -> list[dict[str, Any]]:
        """All subscriptions, oldest first."""
        return self._service.call("GET", "/subscriptions")["subscriptions"]

    def change_subscription(self, subscription_id: str, **fields: Any) -> dict[str, Any]:
        """Change the subscription `subscription_id`, and return it.

        `fields` may be `paused`, `name`, `area`, `filter`, `max_cloud_cover`, `start`,
        `poll_seconds`, `lookback_days`, `reference` and `options`. After a change of the last two,
        the items that have no aligned result are tried again.
        """
        return self._service.call("PATCH", path_of("subscriptions", subscription_id), json=fields)

    def unsubscribe(self, subscription_id: str) -> None:
        """Delete the subscription `subscription_id`. Its jobs and their results stay."""
        self._service.call("DELETE", path_of("subscriptions", subscription_id))

    def announce(self, notice: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Tell the subscriptions of new items, and return the events that were stored.

        Args:
            notice: A STAC item, an ItemCollection, or a message such as `{"id": "ITEM_ID"}`.
        """
        return self._service.call("POST", "/events", json=notice)["events"]

    def events(self, **filters: Any) -> Iterator[dict[str, Any]]:
        """All stored events, newest first, under the `filters` of `GET /events`: `status`."""
        return self._listed("events", filters)

    def replay(self, event_id: str) -> dict[str, Any]:
        """Have the service act again on the stored event `event_id`, and return the event."""
        return self._service.call("POST", f"{path_of('events', event_id)}/replay")
