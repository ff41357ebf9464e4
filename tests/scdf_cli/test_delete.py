import json
from dataclasses import replace

from scdf_cli.demo.catalog import serving
from scdf_client import Client
from tests.support.command import run_scdf
from tests.support.jobs import api_client, stored_files, work
from tests.support.results import current, made, path_of


def test_results_are_deleted_by_job_by_name_and_by_collection(service):
    jobs = [made(service, work(name)) for name in ("a", "b", "c", "far")]
    made(service, replace(work(), collection="trial"))
    first, second, third, fourth = jobs
    with serving(api_client(service).app) as url, Client(url) as client:

        def run(*words):
            return run_scdf("delete", *words, "--url", url)

        for words in ((), (first.id, "--collection", "trial"), (first.id, "coregistered/absent")):
            assert (run(*words).exit_code, len(current(service))) == (2, 5)
        names = [f"coregistered/{job.item_id}" for job in jobs]
        answer = run(first.id, names[0], names[1], url + path_of(third), "--json")
        assert json.loads(answer.stdout) == {"deleted": names[:3]}
        assert run("--collection", "trial").stdout == "Deleted trial\n"
        assert current(service) == {fourth.item_id}
        again = run(second.id)
        assert again.exit_code == 2 and "was deleted" in again.stderr
        client.delete_result(client.job(fourth.id))
    assert (current(service), stored_files(service)) == (set(), [])
