import pytest

from scdf_service.errors import QueueFull
from scdf_service.jobs.dispatch import notice_lost_messages, send_due
from scdf_service.jobs.model import Origin
from scdf_service.priorities import Priority
from tests.support.jobs import submit, work
from tests.support.series_jobs import Fifo

BACKFILL = Origin(priority=Priority.BACKFILL)


def test_urgent_jobs_pass_a_backfill_in_one_queue_and_no_message_is_missed(service):
    queue = Fifo()

    def start_next():
        notice_lost_messages(service.engine, queue, grace_seconds=0)
        assert send_due(service.engine, queue) == 0
        return service.leases.claim_most_urgent(queue.popleft()).job.work.moving.id

    for n in range(5):
        submit(service, work(f"old-{n}"), origin=BACKFILL)
    send_due(service.engine, queue)
    assert start_next() == "old-0"
    submit(service, work("by-hand"))
    submit(service, work("urgent"), origin=Origin(priority=9))
    assert submit(service, work("old-4"), origin=Origin(priority=5)).origin.priority == 5
    assert submit(service, work("urgent"), origin=BACKFILL).origin.priority == 9
    send_due(service.engine, queue)
    started = [start_next() for _ in range(6)]
    assert started[:3] == ["urgent", "old-4", "by-hand"]
    assert sorted(started[3:]) == ["old-1", "old-2", "old-3"]
    assert not queue


def test_an_urgent_job_is_queued_before_the_rest_of_a_backfill(service, monkeypatch):
    monkeypatch.setattr("scdf_service.jobs.dispatch._AT_ONCE", 1)
    submit(service, work("old"), origin=BACKFILL)
    job, queue = submit(service), Fifo()
    send_due(service.engine, queue)
    assert list(queue) == [job.id]


def test_a_backfill_that_fills_the_queue_leaves_room_for_a_job_by_hand(open_service):
    service = open_service(max_queue=1)
    submit(service, work("old"), origin=BACKFILL)
    with pytest.raises(QueueFull):
        submit(service, work("older"), origin=BACKFILL)
    assert submit(service).status == "accepted"
