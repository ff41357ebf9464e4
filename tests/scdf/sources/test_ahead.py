import threading
from concurrent.futures import wait

import numpy as np
import pytest
import rasterio

from scdf.errors import Refused
from scdf.guard import Guard
from scdf.sources import ahead, open_files
from scdf.sources.ahead import FetchAhead
from scdf.sources.blocks import spans_under
from scdf.sources.rasters import RasterSource
from scdf_core import Raster
from scdf_core.reading import Footprint
from tests.support import imagery
from tests.support.items import write_scenes
from tests.support.loopback import Reply
from tests.support.pipeline import run
from tests.support.waiting import until

PIXELS = np.random.default_rng(0).integers(1, 4000, (2, 700, 1100), dtype="uint16")
LAYOUTS = {
    "cog": {"blocksize": 128},
    "planar": {"driver": "GTiff", "tiled": True, "interleave": "band", "compress": "deflate"},
    "striped": {"driver": "GTiff", "compress": "deflate"},
}


@pytest.fixture
def remote(web, sources_at):
    def serve(name, pixels=PIXELS, href=None, guard=None, **profile):
        imagery.write_raster(web.folder / name, pixels, **profile)
        store = sources_at(guard=guard, s3_endpoint=web.url).store("test")
        source = RasterSource(store, [href or web.href(name)])
        return Raster(name, opener=source.open)

    return serve


def fetched(plan):
    with FetchAhead() as fetching:
        plan(fetching)
        wait(fetching._asked)


def overlaps(web, name):
    ranges = (r.headers["Range"].removeprefix("bytes=") for r in web.requests_for(name))
    ends = [end for pair in sorted([*map(int, r.split("-"))] for r in ranges) for end in pair]
    return ends != sorted(ends)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_bbox_is_fetched_ahead_whole_and_with_little_else(web, remote, layout):
    raster = remote("a.tif", **LAYOUTS[layout])
    fetched(lambda each: each.for_warping(raster, imagery.lonlat_box(290, 290, 480, 480)))
    before, window = len(web.requests), rasterio.windows.Window(290, 290, 190, 190)
    assert (raster.read(window) == PIXELS[:, 290:480, 290:480]).all()
    assert len(web.requests) == before
    assert web.bytes_served() < 0.4 * (web.folder / "a.tif").stat().st_size


def test_a_file_on_s3_is_fetched_ahead_too(web, remote):
    raster = remote("bucket/a.tif", href="s3://bucket/a.tif", overviews="none")
    fetched(lambda each: each.for_warping(raster, None))
    before = len(web.requests)
    assert (raster.read() == PIXELS).all()
    assert len(web.requests) == before < 12
    assert web.bytes_served() == (web.folder / "bucket/a.tif").stat().st_size


def test_the_guard_vets_what_is_fetched_ahead(web, other_web, remote):
    raster = remote("a.tif", guard=Guard((web.url,)))
    with pytest.raises(Refused), raster.open() as reader:
        web.handlers.append(lambda request: Reply.redirect(other_web.href("a.tif")))
        fetched(lambda each: each.for_warping(raster, None))
        reader.read()
    assert (len(web.requests) > 2, other_web.requests) == (True, [])


def test_the_windows_of_a_sample_are_fetched_together(web, remote):
    pixels = np.tile(PIXELS[0], (3, 1))
    raster, meeting = remote("a.tif", pixels, driver="GTiff", tiled=True), threading.Barrier(4)
    turns = iter(range(4))
    web.handlers.append(
        lambda request: web.requests[1:] and next(turns, 4) < 4 and meeting.wait(20) and None
    )
    with raster.open() as reader:
        assert len(Footprint(reader, 1, reader.grid.box).sample.windows) == 16
    assert not meeting.broken


def test_jpeg_2000_is_fetched_ahead_only_if_most_of_it_is_needed(web, remote):
    raster = remote("a.jp2", PIXELS[0], blockxsize=128, blockysize=128)
    size = (web.folder / "a.jp2").stat().st_size
    fetched(lambda each: each.for_warping(raster, imagery.lonlat_box(0, 0, 200, 200)))
    assert web.bytes_served() < size / 2
    fetched(lambda each: each.for_warping(raster, None))
    assert web.bytes_served() == size


def test_overviews_with_blocks_of_their_own_size_are_found(tmp_path):
    path = imagery.write_raster(tmp_path / "a.tif", PIXELS[0], driver="GTiff")
    with rasterio.open(path, "r+") as dataset:
        dataset.build_overviews([2])
    with rasterio.open(path) as dataset:
        assert len(spans_under(dataset, (0, 0, 1100, 700), [1], 0)) == 5 * 3
        assert len(spans_under(dataset, (0, 0, 250, 300), [1], 0)) == 2


def test_matching_fetches_the_overviews_and_the_overlap_alone(web, remote, monkeypatch):
    monkeypatch.setattr(ahead, "_HELD_PIXELS", 40_000)
    reference = remote("reference.tif", PIXELS[0], blocksize=128)
    moving = remote("moving.tif", PIXELS[1, :500, :360], blocksize=128)
    fetched(lambda each: each.for_matching(reference, moving, None))
    before = len(web.requests)
    for raster in (reference, moving):
        with raster.open() as reader:
            for shape in (None, (125, 90)):
                reader.dataset.read(1, window=((0, 500), (0, 360)), out_shape=shape)
    assert len(web.requests) == before
    assert web.bytes_served("reference.tif") < 0.4 * (web.folder / "reference.tif").stat().st_size


def test_a_matched_file_is_kept_for_the_next_pair(web, sources_at, monkeypatch):
    monkeypatch.setattr(open_files, "_IDLE_BYTES", 0)
    store, paths = sources_at().store("test"), imagery.write_pair(web.folder)
    for _ in range(2):
        pair = [Raster(path, opener=RasterSource(store, [web.href(path)]).open) for path in paths]
        fetched(lambda each, pair=pair: each.for_matching(*pair, None))
        del pair
    assert web.bytes_served() == sum(path.stat().st_size for path in paths)


def test_nothing_is_fetched_ahead_once_the_store_is_closed(web, sources_at):
    store = sources_at().store("test")
    first, second = (RasterSource(store, [web.href(p)]) for p in imagery.write_pair(web.folder))
    errands = [*first.connect().errands([(0, 10**6)]), second.errand()]
    store.close()
    for errand in errands:
        errand()
    assert len(web.requests) == 1 < len(errands)


def test_requests_run_side_by_side_and_stop_with_the_job(web, remote, monkeypatch):
    monkeypatch.setattr(ahead, "CONNECTIONS_AHEAD", 3)
    raster, over = remote("a.tif", blocksize=128), threading.Event()
    with FetchAhead() as fetching, raster.open():
        web.handlers.append(lambda request: over.wait() and None)
        fetching.for_warping(raster, None)
        until(lambda: len(web.requests) == 1 + 3)
    over.set()
    wait(fetching._asked)
    assert len(web.requests) == 1 + 3 < len(fetching._asked)


def test_a_remote_job_opens_its_assets_together_and_fetches_each_byte_once(web, tmp_path):
    items = [web.href(path) for path in write_scenes(web.folder)]
    groups = [["reference.json", "moving.json"], ["reference/B04.tif", "moving/B04.tif"]]
    meetings = {name: meeting for g in groups for meeting in [threading.Barrier(2)] for name in g}

    def meet(request):
        """Were they asked for in turn, the first would wait in vain."""
        for name in [name for name in meetings if request.path.endswith(name)]:
            meetings.pop(name).wait(20)

    barriers = set(meetings.values())
    web.handlers.append(meet)
    item = run(items, tmp_path / "out")
    assert imagery.shift_in_pixels(item) == pytest.approx(imagery.SHIFT, abs=0.05)
    assert not any(barrier.broken for barrier in barriers)
    read = {request.path for request in web.requests if request.path.endswith(".tif")}
    assert len(read) == 5
    assert not any(overlaps(web, path) for path in read)
    assert len(web.requests) <= 2 + 2 * len(read) + 2
