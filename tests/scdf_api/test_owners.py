import json
import logging
from concurrent.futures import ThreadPoolExecutor

import pytest

from scdf.errors import BadInput
from scdf_service.errors import QuotaExceeded
from scdf_service.jobs.model import Failure, Origin
from scdf_service.settings import Settings
from tests.support.jobs import api_client, submit, work

TOKENS = {
    "ann": ["old-of-ann", "new-of-ann"],
    "guest": {"token": "of-guest", "own_work_only": True, "quota": 2},
    "viewer": {"token": "of-viewer", "read_only": True},
}


@pytest.fixture
def service(open_service):
    return open_service(tokens="unnamed", named_tokens=json.dumps(TOKENS), max_batch=2)


@pytest.fixture
def call(service):
    api = api_client(service)

    def call(token, method, url, **body):
        headers = {"Authorization": f"Bearer {token}"}
        return api.request(method, url, json=body or None, headers=headers)

    call.post = lambda token, moving="b", **more: call(
        token, "POST", "/jobs", reference="a", moving=moving, **more
    )
    return call


def fail(service, job_id, code="unavailable"):
    service.leases.fail(service.leases.claim(job_id), Failure(code, "It failed."))


def test_a_held_token_has_its_own_work_only_and_the_others_have_all(service, call, caplog):
    caplog.set_level(logging.INFO)
    anns, guests = call.post("old-of-ann").json(), call.post("of-guest", priority=50).json()
    assert (anns["owner"], guests["owner"], guests["priority"]) == ("ann", "guest", 0)
    assert call.post("of-guest").json() == guests != anns
    for method, route in (("GET", ""), ("DELETE", ""), ("POST", "/retry")):
        assert call("of-guest", method, f"/jobs/{anns['id']}{route}").status_code == 404

    def owners(token, query=""):
        return [job["owner"] for job in call(token, "GET", f"/jobs{query}").json()["jobs"]]

    assert owners("unnamed") == owners("new-of-ann") == owners("of-viewer") == ["guest", "ann"]
    assert owners("of-guest") == owners("unnamed", "?owner=guest") == ["guest"]
    assert owners("of-guest", "?owner=ann") == []
    assert call.post("of-viewer").status_code == 403
    fail(service, anns["id"])
    assert call("of-guest", "POST", "/jobs/retry", status="failed").json()["retried"] == 0
    assert call("unnamed", "POST", f"/jobs/{anns['id']}/retry").json()["owner"] == "ann"
    call("new-of-ann", "DELETE", f"/jobs/{guests['id']}")
    assert f"ann: DELETE /jobs/{guests['id']} answered 200" in caplog.messages


def test_a_quota_holds_against_simultaneous_requests(service, call):
    def ask(n):
        try:
            return submit(service, work(f"m{n}"), origin=Origin("guest")).id
        except QuotaExceeded:
            return None

    with ThreadPoolExecutor(6) as pool:
        first, _ = filter(None, pool.map(ask, range(6)))
    refused = call.post("of-guest")
    assert (refused.status_code, refused.json()["code"]) == (429, "quota_exceeded")
    me = call("of-guest", "GET", "/me").json()
    assert (me["name"], me["quota"], me["unfinished"]) == ("guest", 2, 2)
    fail(service, first)
    assert call.post("of-guest").status_code == 201


def test_a_retry_in_bulk_takes_each_failure_once_and_keeps_its_mask(service, call):
    mask = {"type": "Polygon", "coordinates": [[[13, 52], *[[14, 52]] * 99, [14, 53], [13, 52]]]}
    origin = Origin("ann", -20, "nightly")
    for n in range(3):
        fail(service, submit(service, work(f"m{n}", mask=mask), origin=origin).id)
    fail(service, submit(service, work("cloudy"), origin=origin).id, "declined")
    fail(service, submit(service, work("other")).id)

    def retry(**more):
        filters = {"owner": "ann", "error_code": "unavailable", **more}
        return call("unnamed", "POST", "/jobs/retry", **filters).json()

    first = retry()
    second = retry(before=first["before"])
    assert (first["retried"], second["retried"], second["before"]) == (2, 1, None)
    assert retry()["retried"] == 0
    job = service.jobs.get(second["jobs"][0])
    assert (job.origin, job.work) == (origin, work("m0", mask=mask))
    assert "subscripton" in retry(subscripton="x")["detail"]

    listed = call("unnamed", "GET", "/jobs?subscription=nightly&status=accepted")
    assert (len(listed.json()["jobs"]), "coordinates" in listed.text) == (3, False)
    assert call("unnamed", "GET", f"/jobs/{job.id}").json()["request"]["options"]["mask"] == mask
    copied = call("unnamed", "POST", "/jobs", **listed.json()["jobs"][0]["request"])
    assert copied.status_code == 422


def test_named_tokens_reach_a_child_process_and_no_log(monkeypatch):
    settings = Settings(named_tokens=TOKENS)
    monkeypatch.setenv("SCDF_NAMED_TOKENS", settings.as_environment()["SCDF_NAMED_TOKENS"])
    assert Settings.load().named_tokens == settings.named_tokens
    assert settings.has_tokens
    assert {"new-of-ann", "of-guest"} < set(settings.secrets)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("ann=s3cret", "give JSON"),
        ('{"ann": "s3cret", "bob": "s3cret"}', "bob is listed twice"),
        ('{"ann": ""}', "at least 1"),
        ('{"ann": {"token": "s3cret", "own_work": true}}', "OWN_WORK"),
    ],
)
def test_a_wrong_entry_is_named_without_its_token(monkeypatch, given, cause):
    monkeypatch.setenv("SCDF_NAMED_TOKENS", given)
    with pytest.raises(BadInput, match=f"SCDF_NAMED_TOKENS.*{cause}") as raised:
        Settings.load()
    assert "s3cret" not in str(raised.value)
