"""The soak's checks notice what they are there for."""

from types import SimpleNamespace

from benchmarks import soak


def result(name, scene):
    asset = {"href": f"http://api/assets/soak/{name}-1/a.tif", "file:size": 5}
    properties = {"coreg:moving_id": scene}
    return {"id": name, "collection": "soak", "properties": properties, "assets": {"a": asset}}


def test_a_lost_result_a_double_a_short_file_and_an_orphan_are_counted(monkeypatch):
    monkeypatch.setattr(soak, "_PATIENCE_SECONDS", -1)
    monkeypatch.setattr(soak, "_listed", lambda *_: [result("x", "twice"), result("y", "twice")])
    sizes = {"x.json": 1, "y.json": 1, "x-1/a.tif": 5, "y-1/a.tif": 4, "z-1/a.tif": 5}
    files = [SimpleNamespace(key=f"soak/{key}", size=size) for key, size in sizes.items()]
    fleet = SimpleNamespace(bucket=SimpleNamespace(objects=SimpleNamespace(all=lambda: files)))
    fates = {"twice": "kept", "lost": "kept", "gone": "deleted"}
    jobs = [{"status": "successful", "request": {"moving": {"id": scene}}} for scene in fates]
    assert soak._problems(fleet, fates, jobs) == {
        "Jobs failed": 0,
        "Scenes with a job or a result lost": 1,
        "Scenes with a job or a result doubled": 1,
        "Files missing or cut short": 1,
        "Files orphaned": 1,
    }
