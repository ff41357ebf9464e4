import json

import numpy as np
import pytest
import rasterio

from scdf_core import DisplacementField, InputError
from scdf_core.geometry.continuation import ContinuedLattice
from scdf_core.geometry.grid import mesh
from scdf_core.geometry.lattice import Lattice, Nodes
from scdf_core.geometry.motion import Motion
from scdf_core.geometry.resample import RESAMPLINGS, resample, store
from tests.scdf_core.oracles import geometry as oracles
from tests.support.fields import grid

INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
DTYPES = [*INTEGERS, "float32", "float64"]


def positions(random, shape, kind):
    """A smooth field makes the long runs that are vectorised, and scattered places make none."""
    y, x = np.indices((shape[0] + 4, shape[1] + 4)) - 2.0
    if kind == "smooth":
        x, y = x + np.sin(y / 9 + x / 70) + random.uniform(), y + np.cos(x / 50)
    elif kind == "scattered":
        x, y = (random.uniform(-3, side + 3, x.shape) for side in shape[::-1])
    elif kind == "halves":
        x, y = x + 0.5, y - 0.5
    return x.astype(np.float32), y.astype(np.float32)


@pytest.mark.parametrize("kernel", RESAMPLINGS)
@pytest.mark.parametrize("kind", ["smooth", "scattered", "whole", "halves"])
def test_resampling_agrees_with_numpy(kernel, kind):
    for seed, dtype in enumerate(DTYPES):
        random = np.random.default_rng(seed)
        shape = [(1, 1), (3, 40), (12, 300)][seed % 3]
        values = random.uniform(0, 127, shape).astype(dtype)
        valid = random.random(shape) >= [0, 0.01, 0.3, 0.01][seed % 4]
        x, y = positions(random, shape, kind)
        sampled, landed = resample(values, valid, x, y, kernel)
        expected, has_data = oracles.resample(values, valid, x, y, kernel)
        assert np.array_equal(landed, has_data)
        tolerance = 1e-5 if sampled.dtype == np.float64 else 2e-4
        np.testing.assert_allclose(sampled, expected, atol=tolerance, rtol=0)


@pytest.mark.parametrize("kernel", RESAMPLINGS)
def test_a_pixel_does_not_depend_on_the_positions_beside_it(kernel):
    random = np.random.default_rng(0)
    values, valid = random.normal(size=(20, 400)).astype("float32"), np.ones((20, 400), bool)
    x, y = (axis.ravel() for axis in positions(random, values.shape, "smooth"))
    order = random.permutation(len(x))
    in_runs = resample(values, valid, x, y, kernel)[0]
    alone = resample(values, valid, x[order], y[order], kernel)[0]
    assert np.array_equal(in_runs[order], alone, equal_nan=True)


@pytest.mark.parametrize("kernel", RESAMPLINGS)
def test_positions_that_are_nowhere_land_on_nothing(kernel):
    wild = np.array([np.nan, np.inf, -np.inf, 3e38, -3e9, 2**31], np.float32)
    image, inside = np.ones((9, 9)), np.full_like(wild, 4)
    for x, y in ((wild, inside), (inside, wild)):
        assert not resample(image, image > 0, x, y, kernel)[1].any()


@pytest.mark.parametrize("dtype", INTEGERS)
def test_stored_integers_are_rounded_clipped_and_never_nodata(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    sampled = np.array([-1e30, 1e30, high, 2.5, 3.5, 6.7, np.nan])
    for nodata, expected in {
        None: [low, high, high, 2, 4, 7, 99],
        7: [low, high, high, 2, 4, 8, 99],
        low: [low + 1, high, high, 2, 4, 7, 99],
        high: [low, high - 1, high - 1, 2, 4, 7, 99],
    }.items():
        out = np.full(len(sampled), 99, dtype)
        store(sampled, out, nodata)
        assert out.tolist() == expected


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_stored_floats_step_aside_from_nodata(dtype):
    out = np.full(3, -9999, dtype)
    store(np.array([-9999, 0.25, np.nan]), out, -9999)
    assert -9999 < out[0] < -9998.99
    assert out[1:].tolist() == [0.25, -9999]


def random_field(seed, turn=0.0):
    random = np.random.default_rng(seed)
    nodes = Nodes(*random.uniform(-50, 50, 2), random.uniform(8, 40), *random.integers(2, 12, 2))
    x, y = np.moveaxis(nodes.points, -1, 0)
    turned = (x + 1j * y) * (np.exp(1j * turn) - 1)
    values = np.stack([turned.real, turned.imag]) + random.normal(5, 0.4, (2, *nodes.shape))
    axes = [random.uniform(-300, 700, count) for count in (37, 29)]
    return ContinuedLattice.of(Lattice(nodes, values)), *axes


@pytest.mark.parametrize("seed", range(8))
def test_the_field_agrees_with_scipy_on_its_nodes_and_far_beyond(seed):
    field, xs, ys = random_field(seed, turn=0.02 * seed)
    plain, points = Lattice(field.nodes, field.values), mesh(xs, ys)
    for lattice, oracle in ((plain, oracles.spline_at), (field, oracles.continued_at)):
        expected = oracle(lattice, points)
        np.testing.assert_allclose(lattice.at(points), expected, atol=1e-10)
        for dtype, tolerance in ((np.float64, 1e-10), (np.float32, 2e-5)):
            dense = np.moveaxis(lattice.on(xs, ys, dtype), 0, -1)
            np.testing.assert_allclose(dense, expected, atol=tolerance)
    linear = np.moveaxis(plain.linear_on(xs, ys), 0, -1)
    np.testing.assert_allclose(linear, oracles.linear_at(plain, points), atol=2e-5)


@pytest.mark.parametrize(("seed", "turn"), list(enumerate([0, 0.01, 0.1, 0.6, -1.2, 3])))
def test_the_inverse_agrees_with_numpy_and_undoes_the_field(seed, turn):
    field, xs, ys = random_field(seed, turn)
    corrected = mesh(xs, ys).reshape(-1, 2)[::5]
    original = field.origins(corrected)
    np.testing.assert_allclose(original, oracles.origins(field, corrected), atol=5e-4)
    np.testing.assert_allclose(original + field.at(original), corrected, atol=5e-4)


def test_a_position_that_is_not_a_number_stays_so_and_spoils_no_other():
    field = random_field(0)[0]
    with np.errstate(invalid="ignore"):
        original = field.origins(np.array([[np.nan, 3], [4, np.inf], [10, 10]]))
    assert np.isfinite(original).all(axis=1).tolist() == [False, False, True]
    with pytest.raises(ValueError, match=r"\(\.\.\., 2\)"):
        field.at(np.zeros((4, 3)))


@pytest.mark.parametrize("nodes", [(0, 0, 0), (0, 0, -16), (np.nan, 0, 16), (0, 0, np.inf)])
def test_a_stored_lattice_with_impossible_nodes_is_refused(tmp_path, nodes):
    shifts = Lattice(Nodes(0, 0, 16, 2, 2), np.ones((2, 2, 2)))
    DisplacementField(Motion(grid(), grid(), shifts, None)).save(tmp_path / "lattice.tif")
    with rasterio.open(tmp_path / "lattice.tif", "r+", IGNORE_COG_LAYOUT_BREAK="YES") as file:
        described = json.loads(file.tags()["SCDF_LATTICE"]) | {"nodes": nodes}
        file.update_tags(SCDF_LATTICE=json.dumps(described))
    with pytest.raises(InputError, match="not the lattice"):
        DisplacementField.load(tmp_path / "lattice.tif")
