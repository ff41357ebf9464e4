"""One pair through the worker's pipeline, with no service."""

from scdf_service.options import JobOptions
from scdf_service.sources import Sources
from scdf_worker.pipeline import register_pair


def run(sides, folder, sources=None, progress=None, **options):
    with sources or Sources({}) as opened:
        return register_pair(
            *sides, JobOptions(**options), folder, sources=opened, progress=progress
        )
