"""The joint solution, on links that are made from known fields and not from images."""

from itertools import combinations

import numpy as np
import pytest
from affine import Affine
from rasterio.crs import CRS

from scdf_core import Grid
from scdf_core.correlation.layout import WindowLayout
from scdf_core.geometry import PixelMap, transformed
from scdf_core.geometry.lattice import Lattice
from scdf_core.series import Correction, Solution
from scdf_core.series.adjustment import Network

FRAME = Grid(CRS.from_epsg(32633), Affine(10, 0, 700_000, 0, -10, 5_800_000), 160, 160)
INSIDE = FRAME.box.padded(-40).mesh(5)


def wavy(seed, shift=2.0):
    """A date's true correction, as a function from its positions to the frame's."""
    random = np.random.default_rng(seed)
    offset, phases = random.uniform(-shift, shift, 2), random.uniform(0, 7, 2)
    return lambda points: points + offset + 0.4 * np.sin(points[..., ::-1] / 50 + phases)


def link_of(moving, reference, grid=FRAME, error=0.0, deviation=0.02, seen=None):
    """`error` and `seen` may be functions of the nodes' positions."""
    layout = WindowLayout.over(grid.box, 1, 32, 16)
    own = layout.nodes.points
    wanted = found = moving(PixelMap(grid, FRAME)(own))
    for _ in range(60):
        found = found + wanted - reference(found)
    shifts = PixelMap(FRAME, grid)(found) - own + (error(own) if callable(error) else error)
    supported = seen(own) if seen else np.ones(layout.nodes.shape, bool)
    variance = np.where(supported, deviation, 0.5) ** 2
    field = Lattice(layout.nodes, np.moveaxis(shifts, -1, 0))
    return Correction.from_bytes(Correction(grid, layout, field, variance, supported).to_bytes())


def solved(truths, pairs, anchor=None, **odd):
    """`odd` has the settings of some links, by names such as `link_0_1`."""
    links = [link_of(truths[a], truths[b], **odd.get(f"link_{a}_{b}", {})) for a, b in pairs]
    return Solution(np.array(pairs), links.__getitem__, FRAME, anchor)


def landed(solution, date, grid=FRAME):
    return solution.correction(date, grid, grid.box).corrected(INSIDE, FRAME)


def worst_error(solution, truths):
    return max(np.abs(landed(solution, d) - truths[d](INSIDE)).max() for d in solution.dates)


def held_and(count, **options):
    return [lambda points: points, *(wavy(seed, **options) for seed in range(1, count))]


def everyone(count):
    return [(b, a) for a, b in combinations(range(count), 2)]


@pytest.mark.parametrize("seed", range(5))
def test_conjugate_gradients_agree_with_dense_least_squares_at_every_place(seed):
    random = np.random.default_rng(seed)
    chain = np.c_[np.arange(11), np.arange(1, 12)]
    network = Network(np.r_[chain, [random.choice(12, 2, False) for _ in range(9)]], 12)
    misses, weights = random.normal(size=(20, 2, 3)), 10 ** random.uniform(-1, 2, (20, 3))
    found = network.least_squares(misses, weights, 1e-6)
    for place in range(3):
        root = np.sqrt(weights[:, [place]])
        exact = np.linalg.lstsq(root * network.incidence.toarray(), root * misses[..., place])[0]
        assert found[..., place] - found[..., place].mean(axis=0) == pytest.approx(exact, abs=5e-3)


def test_large_shifts_and_turns_are_composed_along_a_chain():
    def turned(degrees, shift):
        turn = Affine.translation(shift, -shift) @ Affine.rotation(degrees, (80, 80))
        return lambda points: transformed(turn, wavy(abs(shift))(points))

    truths = [lambda points: points, turned(3, 20), turned(-2, -15), turned(4, 9)]
    assert worst_error(solved(truths, [(1, 0), (1, 2), (3, 2)], anchor=0), truths) < 0.01


def test_a_date_in_another_crs_gets_its_correction_in_its_own_pixels():
    zone_34 = Grid(CRS.from_epsg(32634), Affine.identity(), 1, 1)
    x, y = PixelMap(FRAME, zone_34)(FRAME.box.centre)
    grid = Grid(zone_34.crs, Affine(20, 0, x - 900, 0, -20, y + 900), 90, 90)
    truths = held_and(3)
    solution = solved(truths, [(1, 0), (2, 1)], 0, link_2_1={"grid": grid})
    assert landed(solution, 2, grid) == pytest.approx(truths[2](INSIDE), abs=0.02)


def test_the_frame_is_the_mean_position_and_an_outlying_date_does_not_drag_it():
    offsets = np.array([[1, 0], [-1, 1], [0.5, -1], [-1.5, 0.5], [1, -0.5], [30, 0]])
    truths = [lambda points, offset=offset: points + offset for offset in offsets]
    assert worst_error(solved(truths, everyone(6)), truths) < 0.01


@pytest.mark.parametrize("error", [0.4, 3, 40])
def test_one_wrong_link_moves_nothing_however_precise_it_claims_to_be(error):
    truths = held_and(5)
    solution = solved(truths, everyone(5), 0, link_3_1={"error": error, "deviation": 0.002})
    assert solution.dates == [0, 1, 2, 3, 4]
    assert worst_error(solution, truths) < 0.005
    assert everyone(5)[solution.misses.argmax()] == (3, 1)


def test_a_link_that_is_wrong_in_one_place_is_overruled_there():
    truths = held_and(5)
    patch = {"error": lambda own: 2.0 * (np.abs(own - 80).max(axis=-1, keepdims=True) < 20)}
    solution = solved(truths, everyone(5), 0, link_3_1=patch)
    assert solution.is_kept.all()
    assert worst_error(solution, truths) < 0.03


def test_each_place_rests_on_the_links_that_saw_it():
    def half(side):
        seen = lambda own: side * (own[..., 0] - 80) > -20  # noqa: E731
        return {"seen": seen, "error": lambda own: 0.5 * ~seen(own)[..., None]}

    truths = held_and(4)
    pairs = [(1, 0), (2, 0), (3, 1), (3, 2)]
    solution = solved(truths, pairs, 0, link_3_1=half(1), link_3_2=half(-1))
    assert worst_error(solution, truths) < 0.04
    assert solution.correction(3, FRAME, FRAME.box).supported.all()


def test_dates_that_hang_on_one_links_word_against_anothers_are_left_out():
    pairs = [*everyone(4), (5, 4), (4, 0), (5, 1)]
    solution = solved(held_and(6), pairs, link_5_1={"error": 5})
    assert solution.dates == [0, 1, 2, 3]
    assert solution.is_wrong.tolist() == [False] * 6 + [True] * 3


def test_the_largest_group_is_solved_unless_another_holds_the_anchor():
    pairs = [(1, 0), (3, 2), (4, 3)]
    assert solved(held_and(5), pairs).dates == [2, 3, 4]
    assert solved(held_and(5), pairs, anchor=0).dates == [0, 1]


def test_uncertainty_grows_along_a_chain_and_with_misclosure():
    def deviation(solution, date):
        return np.sqrt(np.median(solution.correction(date, FRAME, FRAME.box).variance))

    chain = solved(held_and(10), [(at + 1, at) for at in range(9)], 0)
    assert [deviation(chain, at) for at in (0, 1, 9)] == pytest.approx([0, 0.02, 0.06], rel=0.2)
    closed, open_ = (solved(held_and(3), everyone(3), 0, link_2_1={"error": e}) for e in (0, 0.2))
    assert deviation(closed, 2) < 0.02 < 0.08 < deviation(open_, 2)
