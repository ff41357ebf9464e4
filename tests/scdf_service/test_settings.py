import json
import logging
import re
from pathlib import Path

import pytest

from scdf.errors import BadInput
from scdf_service.logs import LogFormatter, about_job
from scdf_service.settings import Settings


def test_the_operations_page_lists_exactly_the_settings():
    page = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    listed = set(re.findall(r"^\| `SCDF_(\w+)` \|", page, re.MULTILINE))
    assert listed == {name.upper() for name in Settings.model_fields}


def test_a_child_process_loads_the_same_settings(monkeypatch, tmp_path):
    settings = Settings(
        data_dir=tmp_path / "dé jà",
        catalogs={"mine": {"url": "https://stac.example", "token": "secret"}},
        tokens=["a,b", "c"],
        read_tokens=[],
        allowed_hosts="[::1]:80, example.org",
        builtin_catalogs=False,
        lease_seconds=1.5,
    )
    for name, value in settings.as_environment().items():
        monkeypatch.setenv(name, value)
    assert Settings.load() == settings
    assert settings.allowed_hosts == ("[::1]:80", "example.org")


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, "planetary-computer"),
        ({"catalogs": {"one": "https://one.example", "two": "https://two.example"}}, "one"),
        (
            {"catalogs": {"one": "https://one.example"}, "default_catalog": "earth-search"},
            "earth-search",
        ),
    ],
)
def test_the_catalog_of_a_job_that_names_none(given, expected):
    assert Settings(**given).unnamed_catalog == expected


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SCDF_PORT", "eighty"),
        ("SCDF_CATALOGS", "mine=https://stac.example"),
        ("SCDF_CATALOGS", '{"mine": {"token": "hunter2"}}'),
        ("SCDF_BROKER_URL", "mysql://user:hunter2@host"),
        ("SCDF_DEFAULT_CATALOG", "nowhere"),
        ("SCDF_STAC_URL", "https://pgstac.example"),
        ("SCDF_PUBLIC_URL", "example.org"),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(BadInput, match=name) as raised:
        Settings.load()
    assert "hunter2" not in str(raised.value)


def test_a_deep_data_folder_still_has_a_usable_socket(tmp_path):
    one, other = (Settings(data_dir=tmp_path / (name * 120)).broker_socket for name in "ab")
    assert len(str(one)) <= 100
    assert one != other


def test_a_log_line_has_the_job_and_no_secret():
    formatter = LogFormatter(Settings(tokens=["hunter2"]).secrets, as_json=True)
    error = OSError("GET https://store.example/a.tif?sv=1&sig=SIGNATURE failed")
    record = logging.makeLogRecord(
        {"msg": "bad token %s", "args": ("hunter2",), "exc_info": (OSError, error, None)}
    )
    with about_job("job-1"):
        line = formatter.format(record)
    assert json.loads(line)["job_id"] == "job-1"
    assert "store.example/a.tif" in line
    assert "hunter2" not in line
    assert "SIGNATURE" not in line
    assert "job_id" not in json.loads(formatter.format(record))


def test_a_caller_s_text_cannot_pass_for_a_line_of_the_log():
    record = logging.makeLogRecord({"msg": "Köln\n12:00:00 INFO\r\x1b[2J", "levelname": "INFO"})
    text = LogFormatter([], as_json=False).format(record)
    assert text.endswith("Köln\n    12:00:00 INFO\\r\\x1b[2J")
