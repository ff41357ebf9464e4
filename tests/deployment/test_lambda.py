"""The template's functions, each called as Lambda would call it, on moto."""

import base64
import json

import boto3
import pytest
from rio_cogeo import cog_validate

from scdf.errors import BadInput, Unavailable
from scdf_api import aws_lambda
from scdf_service import serverless
from scdf_service.events.inbox import Inbox
from scdf_service.jobs.store import JobFilter
from scdf_service.service import Service
from scdf_service.settings import Settings
from scdf_service.storage import S3Storage
from tests.support.aws import AwsStack, Context, sqs_batch
from tests.support.deployment import MOVING, REFERENCE, Scenes
from tests.support.jobs import fall_due
from tests.support.series_jobs import QuickStages
from tests.support.validation import validate
from tests.support.waiting import until

TOKEN = "a-token-for-tests"


@pytest.fixture(scope="module")
def scenes(tmp_path_factory):
    with Scenes(tmp_path_factory.mktemp("scenes")) as server:
        yield server


@pytest.fixture(scope="module")
def stack(tmp_path_factory, s3_endpoint, scenes):
    folder = tmp_path_factory.mktemp("lambda")
    database = f"sqlite:///{folder}/shared.db"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", s3_endpoint)
        patch.setenv("SCDF_BUILTIN_CATALOGS", "false")
        stack = AwsStack(
            folder,
            DatabaseUrl=database,
            ApiTokens=TOKEN,
            Catalogs=json.dumps({"local": scenes.catalog_url}),
            DefaultCatalog="local",
            TopicFilter='{"collection": ["scenes"]}',
            JobThreads="1",
        )
        stack.service = Service.open(Settings(data_dir=folder, database_url=database))
        yield stack


def http(stack, method, path, body=None, token=TOKEN):
    request = {"method": method, "path": path, "sourceIp": "127.0.0.1"}
    event = {
        "version": "2.0",
        "rawQueryString": "",
        "requestContext": {"http": request},
        "headers": {"host": "api.test", "authorization": f"Bearer {token}"},
        "body": body and json.dumps(body),
    }
    answer = stack.call("Api", event)
    body = base64.b64decode(answer["body"]) if answer["isBase64Encoded"] else answer["body"]
    return answer["statusCode"], json.loads(body)


def announce(stack, message, collection):
    attributes = {"collection": {"DataType": "String", "StringValue": collection}}
    stack.sns.publish(TopicArn=stack.topic, Message=message, MessageAttributes=attributes)


@pytest.mark.scaled
def test_a_notice_on_the_topic_becomes_an_item_and_cogs_in_the_bucket(stack, scenes, tmp_path):
    request = {"collections": ["scenes"], "reference": REFERENCE, "poll_seconds": None}
    assert http(stack, "POST", "/subscriptions", request, token="wrong")[0] == 401
    _, subscription = http(stack, "POST", "/subscriptions", request)
    item = (scenes.folder / MOVING / "moving.json").read_text()
    for message, collection in ((item, "scenes"), ("?", "scenes"), (item, "scenes"), (item, "no")):
        announce(stack, message, collection)

    assert [stack.deliver(name) for name in ("Events", "Jobs", "Jobs")] == [3, 1, 0]

    _, shown = http(stack, "GET", f"/subscriptions/{subscription['id']}")
    assert (shown["counts"]["successful"], shown["last_error"]) == (1, None)
    assert [event.message for event in stack.service.events.page(["failed"], 9, None)] == ["?"]
    bucket = boto3.resource("s3").Bucket(stack.ids["Bucket"])
    for entry in bucket.objects.all():
        (tmp_path / entry.key).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / entry.key).write_bytes(entry.get()["Body"].read())
    (file,) = tmp_path.glob("results/coregistered/*.json")
    result = json.loads(file.read_text())
    validate(result)
    assert result["properties"]["coreg:verdict"] == "verified"
    for key in ("image", "displacement", "confidence"):
        assert cog_validate(file.parent / result["assets"][key]["href"])[0]
    assert http(stack, "GET", "/ready")[0] == 200


@pytest.mark.scaled
def test_the_timer_polls_and_a_job_is_handed_back_before_the_deadline(stack, scenes):
    request = {"collections": ["scenes"], "reference": REFERENCE, "start": "2024-01-01"}
    http(stack, "POST", "/subscriptions", request | {"collection": "polled"})
    stack.call("Timer", {})

    class EndsInMidJob(Context):
        def get_remaining_time_in_millis(self):
            if not scenes.stalled:
                return 900_000
            scenes.flowing.set()
            return 20_000

    scenes.stall()
    with pytest.MonkeyPatch.context() as patch:
        # It must not get to the end before its keeper looks at the clock again.
        patch.setattr(S3Storage, "put", lambda *_: until(lambda: latest(stack).status != "running"))
        assert stack.deliver("Jobs", EndsInMidJob()) == 1
    job = latest(stack)
    assert (job.status, job.attempts, job.error.code) == ("accepted", 1, "time_limit")

    fall_due(stack.service)
    stack.call("Timer", {})
    assert stack.deliver("Jobs") == 1
    assert (latest(stack).status, latest(stack).attempts) == ("successful", 2)


@pytest.mark.scaled
def test_a_series_needs_no_timer_and_makes_way_for_a_job_by_hand(stack, monkeypatch):
    QuickStages(monkeypatch)
    request = {"images": [REFERENCE, MOVING], "collection": "cube"}
    _, series = http(stack, "POST", "/series", request)
    assert stack.deliver("Jobs") == 1
    _, job = http(stack, "POST", "/jobs", {"reference": REFERENCE, "moving": "scenes/urgent"})
    assert stack.deliver("Jobs") == 1
    assert stack.service.jobs.get(job["id"]).attempts == 1
    while stack.deliver("Jobs"):
        pass
    _, series = http(stack, "GET", f"/series/{series['id']}")
    assert (series["status"], series["dates"]["aligned"]) == ("successful", 2)
    # Lambda would otherwise drop the later steps' messages, as those of a loop.
    assert stack.resources["JobsFunction"]["Properties"]["RecursiveLoop"] == "Allow"


def test_only_the_messages_that_failed_go_back(stack, monkeypatch):
    real, calls = Inbox.add, iter([True, False, True])

    def add(inbox, notices):
        if not next(calls):
            raise Unavailable("The database is away.")
        return real(inbox, notices)

    monkeypatch.setattr(Inbox, "add", add)
    batch = sqs_batch({"1": "nonsense", "2": "{}", "3": "[]"})
    assert stack.call("Events", batch) == {"batchItemFailures": [{"itemIdentifier": "2"}]}
    late = stack.call("Jobs", sqs_batch({"4": "a job"}), Context(seconds=5))
    assert late == {"batchItemFailures": [{"itemIdentifier": "4"}]}


@pytest.mark.scaled
def test_a_job_posted_to_the_api_is_queued_at_once(stack):
    status, job = http(stack, "POST", "/jobs", {"reference": REFERENCE, "moving": "scenes/absent"})
    assert (status, stack.deliver("Jobs")) == (201, 1)
    assert stack.service.jobs.get(job["id"]).error.code == "not_found"


def test_a_function_refuses_settings_that_would_lose_records_or_let_anyone_in(stack, monkeypatch):
    for name, value in {
        "DATA_DIR": stack.service.settings.data_dir,
        "STORAGE_URL": "s3://b",
        "SQS_QUEUE_URL": stack.ids["JobQueue"],
    }.items():
        monkeypatch.setenv(f"SCDF_{name}", str(value))
    monkeypatch.setattr(serverless, "configure_logging", lambda _: None)
    stack.cool()
    with pytest.raises(BadInput, match="SCDF_DATABASE_URL must be set"):
        aws_lambda.api({}, Context())
    monkeypatch.setenv("SCDF_DATABASE_URL", str(stack.service.engine.url))
    with pytest.raises(BadInput, match="SCDF_TOKENS"):
        aws_lambda.api({}, Context())


def latest(stack):
    return stack.service.jobs.page(JobFilter(), 1)[0]
