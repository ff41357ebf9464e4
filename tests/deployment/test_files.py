"""What can be checked of infra/ and docker/ without AWS or a Docker engine."""

import os
import re
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import yaml

from scdf_service.settings import Settings
from tests.support.aws import sqs_batch, template
from tests.support.loopback import Reply
from tests.support.processes import Process
from tests.support.servers import program

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "name",
    [
        "infra/template.yaml",
        "docker/Dockerfile",
        "docker/compose.yaml",
        "docs/deployment.md",
        "docs/events.md",
    ],
)
def test_every_setting_that_is_named_exists(name):
    named = set(re.findall(r"\bSCDF_([A-Z0-9_]+)", (ROOT / name).read_text()))
    of_clients = {"URL", "TOKEN"} if not name.startswith("docker") else set()
    assert named
    assert named - of_clients <= {field.upper() for field in Settings.model_fields}


def test_the_functions_fit_lambda_and_their_queues_fit_them():
    body = template()
    resources = {name: entry.get("Properties") for name, entry in body["Resources"].items()}
    assert body["Parameters"]["JobMemory"]["MaxValue"] <= 10_240
    assert all(body["Parameters"][name]["NoEcho"] for name in ("DatabaseUrl", "ApiTokens"))
    watched = [r["Dimensions"][0]["Value"] for r in resources.values() if r and "Dimensions" in r]
    for trigger in (resources["JobsTrigger"], resources["EventsTrigger"]):
        function = resources[trigger["FunctionName"]["Ref"]]
        queue = resources[trigger["EventSourceArn"]["Fn::GetAtt"][0]]
        assert 6 * function["Timeout"] <= min(queue["VisibilityTimeout"], 6 * 900)
        assert trigger["FunctionResponseTypes"] == ["ReportBatchItemFailures"]
        dead_letters = queue["RedrivePolicy"]["deadLetterTargetArn"]["Fn::GetAtt"][0]
        assert {"Fn::GetAtt": [dead_letters, "QueueName"]} in watched


@pytest.mark.scaled
def test_compose_accepts_its_file_and_the_service_accepts_its_settings(monkeypatch):
    command = [program("docker-compose"), "-f", ROOT / "docker" / "compose.yaml", "config"]
    bare = {"PATH": os.environ["PATH"], "INTERNAL_PASSWORD": "inner"}
    assert b"set API_TOKEN" in subprocess.run(command, env=bare, capture_output=True).stderr
    config = subprocess.check_output(command, env={**bare, "API_TOKEN": "outer"})
    services = yaml.safe_load(config)["services"]
    assert all("healthcheck" in service for service in services.values())
    assert not {"ports", "container_name"} & services["worker"].keys()
    for name, value in services["worker"]["environment"].items():
        monkeypatch.setenv(name, value)
    settings = Settings.load()
    assert settings.secrets == ["outer"]
    urls = (settings.database_url, settings.broker_url, settings.stac_url, settings.s3_endpoint_url)
    plain = [url if isinstance(url, str) else url.get_secret_value() for url in urls]
    assert {urlsplit(url).hostname for url in plain} == services["worker"]["depends_on"].keys()


@pytest.mark.scaled
def test_the_image_s_install_steps_give_a_working_command_and_lambda_runtime(
    tmp_path, web, bucket, s3_endpoint
):
    source, prefix = tmp_path / "src", tmp_path / "opt"
    source.mkdir()
    stage = (ROOT / "docker" / "Dockerfile").read_text().replace("\\\n", "").split("\nFROM")[1]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "PYTHONPATH": ""}
    for instruction, rest in re.findall(r"^(COPY|RUN) (.*)", stage, re.MULTILINE):
        if instruction == "RUN":
            script = rest.replace("/opt/scdf", str(prefix))
            subprocess.run(script, shell=True, check=True, cwd=source, env=environment)
            continue
        *names, target = rest.split()
        for name in names:
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, source / target)
    shutil.rmtree(source)

    demo = subprocess.check_output([prefix / "bin" / "scdf", "demo"], cwd=tmp_path, env=environment)
    assert b"verified" in demo

    def runtime_api(request):
        if request.method == "POST":
            return Reply(202)
        if len(web.requests) > 1:
            threading.Event().wait(60)  # as Lambda does until there is another call
        call = {"Lambda-Runtime-Aws-Request-Id": "1", "Lambda-Runtime-Deadline-Ms": 2**42}
        reply = Reply.json(sqs_batch({"m": "no such job"}))
        return replace(reply, headers=reply.headers | call)

    web.handlers.append(runtime_api)
    environment |= {
        "AWS_LAMBDA_RUNTIME_API": web.url.removeprefix("http://"),
        "AWS_ENDPOINT_URL": s3_endpoint,
        "SCDF_DATABASE_URL": f"sqlite:///{tmp_path}/scdf.db",
        "SCDF_STORAGE_URL": f"s3://{bucket.name}",
        "SCDF_SQS_QUEUE_URL": f"{s3_endpoint}/123456789012/unused",
    }
    runtime = [prefix / "bin" / "python", "-m", "awslambdaric", "scdf_worker.aws_lambda.jobs"]
    with Process(runtime, tmp_path / "runtime.log", environment, cwd=tmp_path) as process:
        answer = process.until(lambda: next((r for r in web.requests if r.method == "POST"), None))
    assert (answer.path.split("/")[-2:], answer.json()) == (
        ["1", "response"],
        {"batchItemFailures": []},
    )
    shutil.rmtree(prefix)


def test_compose_s_database_is_built_on_an_image_that_exists_for_arm64():
    database = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]["database"]
    assert "\nFROM postgres:" in (ROOT / database["build"]["dockerfile"]).read_text()
