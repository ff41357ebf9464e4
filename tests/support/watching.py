"""A STAC API that a service watches, with the service's background work done on request."""

from datetime import timedelta

import sqlalchemy as sa

from scdf_service import clock
from scdf_service.database.tables import acquisitions, events, pins, subscriptions
from scdf_service.database.tables.of_subscriptions import stacks
from scdf_service.jobs.model import UNFINISHED, Decline
from scdf_service.jobs.store import JobFilter
from scdf_service.workflows.event_handling import handle_due
from scdf_service.workflows.ordering import order_due
from scdf_service.workflows.polling import poll_due
from tests.support.doubles import StacApi
from tests.support.jobs import api_client, item


def scene(item_id, bbox=(13, 52, 14, 53), collection="scenes", *, days_ago=1, **short):
    names = {"cloud": "eo:cloud_cover", "tile": "grid:code", "orbit": "sat:relative_orbit"}
    properties = {names.get(name, name): value for name, value in short.items()}
    acquired = (clock.now() - timedelta(days=days_ago)).isoformat()
    return item(item_id, bbox, collection, **{"datetime": acquired, **properties})


class Watch:
    def __init__(self, open_service, web):
        self.web = web
        self.items = [scene("base", collection="bases", days_ago=900)]
        self.catalog = {"url": StacApi(web, self.items).url, "retries": 0}
        self._open_service = open_service
        self.restart()

    def restart(self, **settings):
        usual = {"catalogs": {"local": self.catalog}, "retry_seconds": 1000}
        self.service = self._open_service(**{**usual, **settings})
        self.api = api_client(self.service)

    def publish(self, *items):
        self.items += items
        return items[0]

    def subscribe(self, **fields):
        request = {"collections": ["scenes"], "reference": "bases/base", **fields}
        response = self.api.post("/subscriptions", json=request)
        assert response.status_code == 201, response.text
        return response.headers["Location"]

    def announce(self, *notices):
        """Post them, let the service act, and give the events as they then stand."""
        posted = [e for n in notices for e in self.api.post("/events", json=n).json()["events"]]
        self.work()
        return [self.api.get(f"/events/{event['id']}").json() for event in posted]

    def poll(self, **options):
        self.let_time_pass()
        poll_due(self.service, **options)
        self.work()

    def work(self):
        while handle_due(self.service) + order_due(self.service):
            pass

    def let_time_pass(self):
        times = [table.c.due for table in (events, acquisitions, stacks)]
        with self.service.engine.begin() as connection:
            for due in (*times, subscriptions.c.poll_due, pins.c.review_due):
                overdue = sa.update(due.table).values({due: clock.after(-1)})
                connection.execute(overdue.where(due.is_not(None)))

    def jobs(self):
        return self.service.jobs.page(JobFilter(), 1000)[::-1]

    def job_of(self, moving):
        return [job for job in self.jobs() if job.work.moving.id == moving][-1]

    def end(self, moving, code=None, at_fault=None):
        """End an item's latest job as a worker would, and let the service act."""
        leases = self.service.leases
        lease = leases.claim(self.job_of(moving).id)
        if code:
            leases.fail(lease, Decline(code, "It went wrong.", at_fault))
        else:
            with self.service.engine.begin() as connection:
                leases.succeed(connection, lease)
        self.work()

    def unfinished(self):
        works = [job.work for job in self.jobs() if job.status in UNFINISHED]
        return sorted((work.moving.id, work.reference.id) for work in works)

    def pairs(self):
        return sorted((job.work.moving.id, job.work.reference.id) for job in self.jobs())

    def moved(self):
        return [moving for moving, _ in self.pairs()]

    def counts(self, url):
        return {name: n for name, n in self.api.get(url).json()["counts"].items() if n}
