"""The schema as the code sees it. A change here needs a migration, and a test checks that."""

from scdf_service.database.tables.base import Instant, metadata
from scdf_service.database.tables.of_jobs import jobs, uploads, webhooks
from scdf_service.database.tables.of_results import collections, items
from scdf_service.database.tables.of_subscriptions import acquisitions, events, pins, subscriptions

__all__ = [
    "Instant",
    "acquisitions",
    "collections",
    "events",
    "items",
    "jobs",
    "metadata",
    "pins",
    "subscriptions",
    "uploads",
    "webhooks",
]
