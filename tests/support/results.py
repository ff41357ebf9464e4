"""Results made through the service without pixels, and another catalog to hold their copies."""

import json

from scdf_service.jobs.model import Origin
from scdf_service.results.search import Search
from scdf_worker.runner import run_job
from tests.support.jobs import submit, work, write_result
from tests.support.loopback import Reply


def made(service, wanted=None, *, owner=None, force=False, properties=(), meanwhile=None):
    """The job, once it has run. `meanwhile` is called after it has read its sources."""

    def register(*arguments, **options):
        write_result(*arguments, **options)
        item = json.loads((path := arguments[3] / "item.json").read_text())
        item["properties"].update(properties)
        path.write_text(json.dumps(item))
        if meanwhile:
            meanwhile()

    job = submit(service, wanted or work(), force=force, origin=Origin(owner))
    run_job(service, job.id, register=register)
    return service.jobs.get(job.id)


def current(service):
    return {item["id"] for item in service.results.search(Search(limit=100)).items}


def path_of(job):
    return f"/stac/collections/{job.work.collection}/items/{job.item_id}"


def versions(item):
    links = (link for link in item["links"] if link["rel"].endswith("-version"))
    return {link["rel"].removesuffix("-version"): link["href"].split("/")[-1] for link in links}


class OtherCatalog:
    """The Transaction extension, as a handler of a LoopbackServer."""

    def __init__(self, server):
        self.url, self.documents, self.is_down = server.url, {}, False
        server.handlers.append(self)

    def __call__(self, request):
        path = request.path
        if self.is_down:
            return Reply(503)
        if request.method == "POST":
            path = f"{path}/{request.json()['id']}"
            if path in self.documents:
                return Reply(409)
        elif path.removesuffix("/items") not in self.documents:
            return Reply(404)
        if request.method in ("POST", "PUT"):
            self.documents[path] = request.json()
        elif request.method == "DELETE":
            return Reply.json(self.documents.pop(path))
        below = [document for key, document in self.documents.items() if key.startswith(path)]
        return Reply.json(self.documents.get(path, {"features": below}))
