import os
import subprocess
import sys

import pytest

from tests.support import imagery

PROBE = """
import atexit, sys
from scdf_cli.main import main
atexit.register(lambda: print(*(name for name, module in sys.modules.items() if module)))
main()
"""
FOR_THE_NETWORK = {"boto3", "botocore", "httpx", "planetary_computer", "pystac_client", "requests"}
FOR_OTHER_WORK = {
    *("celery", "dask", "fastapi", "jsonschema", "odc", "pandas", "pyogrio", "rich", "sqlalchemy"),
    *("xarray", "scdf_api", "scdf_client", "scdf_service", "scdf_worker"),
}


def packages_loaded(*arguments):
    command = [sys.executable, "-c", PROBE, "register", *map(str, arguments)]
    environment = os.environ | {"SCDF_BUILTIN_CATALOGS": "false"}
    output = subprocess.run(command, env=environment, check=True, capture_output=True, text=True)
    return {name.partition(".")[0] for name in output.stdout.splitlines()[-1].split()}


def test_a_local_job_loads_no_library_for_the_network_or_the_service(tmp_path):
    loaded = packages_loaded(*imagery.write_pair(tmp_path), "-o", tmp_path / "out")
    assert "rasterio" in loaded
    assert not loaded & (FOR_THE_NETWORK | FOR_OTHER_WORK)


@pytest.mark.scaled
def test_a_remote_job_loads_those_that_it_needs(web, tmp_path, monkeypatch):
    reference, _ = imagery.write_pair(web.folder / "bucket")
    monkeypatch.setenv("AWS_ENDPOINT_URL", web.url)
    loaded = packages_loaded(web.href(reference), "s3://bucket/moving.tif", "-o", tmp_path / "out")
    assert loaded & (FOR_THE_NETWORK | FOR_OTHER_WORK) == {"boto3", "botocore", "httpx"}
