import csv
import json

import numpy as np
import odc.stac
import pystac
import pytest

import scdf
from scdf_cli.progress import TimeLeft
from tests.support import imagery
from tests.support.command import run_scdf
from tests.support.doubles import StacApi
from tests.support.items import asset_json, item_json

SIZE = 128


def scenes(folder, *seeds):
    for number, seed in enumerate(seeds):
        pixels = imagery.pixels(moving=number % 2, size=SIZE, seed=seed)
        imagery.write_raster(folder / f"s2_2024060{number + 1}.tif", pixels, nodata=0)
    return folder


def test_a_folder_becomes_a_cube_a_table_and_a_report(tmp_path):
    folder = scenes(tmp_path, 0, 0, 1)
    output, first = folder / "out", folder / "s2_20240601.tif"
    run = run_scdf("align", folder, "--reference", first, "-o", output, "--json")
    summary = json.loads(run.stdout)
    assert (run.exit_code, summary["aligned"], summary["declined"]) == (0, 2, 1)
    _, moved, declined = summary["dates"]
    assert (moved["east_m"], moved["north_m"]) == pytest.approx((20, -40), abs=0.3)
    rows = list(csv.DictReader((output / "shifts.csv").read_text().splitlines()))
    assert (rows[2]["reason"], rows[2]["id"]) == (declined["reason"], "s2_20240603")
    assert "2 of 3 dates line up" in (output / "report.html").read_text()

    collection = pystac.Collection.from_file(summary["collection"])
    cubes = [scdf.load(given) for given in (output, summary["collection"], collection)]
    for cube in (*cubes, odc.stac.load(collection.get_items())):
        fixed, corrected = cube["warped"].values[:, 16:-16, 16:-16].astype(float)
        assert np.abs(fixed - corrected).mean() < 0.05 * np.abs(np.diff(fixed)).mean()

    again = run_scdf("align", folder, "--reference", first, "-o", output).stdout
    assert again.startswith("aligned 2 of 3 images") and "declined  s2_20240603: " in again


def test_too_few_aligned_is_a_decline_with_a_report(tmp_path):
    run = run_scdf("align", scenes(tmp_path / "in", 0, 1), "-o", tmp_path / "out", "--json")
    assert (run.exit_code, json.loads(run.stdout)["error"]["code"]) == (3, "declined")
    assert "None of the 2 dates" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-o out", "Give two or more images"),
        ("a.tif b.tif", "-o aligned"),
        ("s2_20240601.tif -o out", "only s2_20240601"),
        (". gone.tif -o out", "gone.tif does not exist"),
        (". --start June -o out", "--start: 'June' is not a date"),
        (". --max-cloud-cover 101 -o out", "--max-cloud-cover: "),
        ("--search scenes --start 2024 -o out", "needs an area"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(scenes(tmp_path, 0, 0))
    run = run_scdf("align", *arguments.split(), SCDF_BUILTIN_CATALOGS="false")
    assert run.exit_code == 2 and words in run.stderr and run.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_dry_run_lists_files_and_their_bytes(tmp_path):
    folder = scenes(tmp_path, 0, 0)
    total = sum(path.stat().st_size for path in folder.iterdir())
    listing = json.loads(
        run_scdf("align", folder, "--dry-run", "--json", "-o", folder / "o").stdout
    )
    assert listing["bytes"] == total and len(list(folder.iterdir())) == 2
    assert [scene["datetime"][:10] for scene in listing["scenes"]] == ["2024-06-01", "2024-06-02"]


def test_a_dry_run_of_a_search_counts_only_what_is_asked_for(web):
    def scene(day):
        sizes = {"red": 4_000_000, "nir": 2_000_000, "blue": 9_000_000}
        assets = {n: asset_json(f"{n}.tif", n, **{"file:size": size}) for n, size in sizes.items()}
        return item_json(f"day{day}", assets, properties={"datetime": f"2024-06-0{day}T10:00:00Z"})

    def last_line(side):
        area = ",".join(map(str, imagery.lonlat_box(0, 0, side, side)))
        search = "--search", "scenes", f"--bbox={area}", "--start", "2024", "--end", "2024-06-02"
        run = run_scdf("align", *search, "--assets", "nir", "--catalog", api.url, "--dry-run")
        assert "day2  2024-06-02" in run.stdout
        return run.stdout.splitlines()[-1]

    api = StacApi(web, [scene(day) for day in (1, 2, 3)])
    assert last_line(256).startswith("2 scenes, with about 12 MB to read")
    assert " kB to read" in last_line(25)


def test_the_time_left_follows_the_recent_pace():
    clock = iter(range(100))
    left = TimeLeft(lambda: next(clock))
    resumed = [left(fraction) for fraction in [0, *np.linspace(0.5, 0.6, 61)]]
    assert resumed[1] == "" and resumed[-1] == "about 4 min left"
