import ctypes

import numpy as np
import pytest

from scdf_core import compiled, register
from scdf_core.compiled import building, loops
from scdf_core.synthetic import write_pair

SOURCE = "int answer(void) { return %d; }\n"


def test_a_library_is_compiled_once_and_again_when_its_source_changes(tmp_path, monkeypatch):
    if not building.system_compiler():
        pytest.skip("There is no C compiler.")
    source = tmp_path / "trial.c"
    source.write_text(SOURCE % 1)
    first = building.built(source, "plain")
    source.write_text(SOURCE % 2)
    second = building.built(source, "plain")
    assert ctypes.CDLL(str(second)).answer() == 2 and not first.exists()
    monkeypatch.setenv("CC", "no-such-compiler")
    assert building.built(source, "plain") == second


def test_a_library_that_cannot_be_compiled_asks_for_a_new_install(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.setattr(building, "_zig", lambda: None)
    (tmp_path / "trial.c").write_text(SOURCE % 1)
    with pytest.raises(ImportError, match="Install scdf-stac again"):
        building.built(tmp_path / "trial.c", "plain")


@pytest.mark.parametrize("wrong", [np.ones(8), np.ones(16, np.float32)[::2]])
def test_an_array_of_another_type_or_with_gaps_is_refused(wrong):
    with pytest.raises(ctypes.ArgumentError):
        loops("contrast").divide_by_contrast(wrong, np.ones(8, np.float32), 8, 0)


@pytest.mark.scaled
def test_every_variant_of_the_loops_gives_the_same_bytes(tmp_path, monkeypatch):
    pair = write_pair(tmp_path, size=160)

    def corrected():
        loops.cache_clear()
        result = register(pair.reference, pair.moving)
        result.warp(pair.moving, tmp_path / "warped.tif", resampling="cubic")
        return np.stack(result.field.read()).tobytes(), (tmp_path / "warped.tif").read_bytes()

    fastest = corrected()
    monkeypatch.setattr(compiled, "_variant", lambda: "plain")
    try:
        assert corrected() == fastest
    finally:
        loops.cache_clear()
