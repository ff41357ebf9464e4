"""Which links are chosen, given pictures or likenesses that are made for the purpose."""

from itertools import combinations

import numpy as np
import pytest
from affine import Affine
from scipy.ndimage import gaussian_filter

from scdf_core import Grid, Raster
from scdf_core.series import Circumstances, Glance, Ground, Likeness, Outline, next_links
from scdf_core.series.adjustment import Network

PLACE = Affine(10, 0, 400_000, 0, -10, 5_800_000)


def outline(shift=0.0):
    return Outline([[shift] * 9] * 2, [1.0] * 9, 1.0)


def by_season(dates, period=24):
    """Dates resemble those of their season, and not at all those half a year away."""
    ends = np.array(list(combinations(range(dates), 2)))
    alike = np.cos(np.pi * (ends[:, 0] - ends[:, 1]) / period) ** 4
    return Likeness(ends, np.tile(alike[:, None], 9) + 1e-4, alike > 0.3, np.ones(dates))


def designed(likeness, measure, held=()):
    tried, budget = {}, 3 * (len(likeness.clearness) - len(held))
    for number in range(99):
        links = next_links(likeness, tried, held, round_number=number, budget=budget - len(tried))
        if not links:
            return tried
        assert not {frozenset(link) for link in links} & set(map(frozenset, tried))
        tried |= {link: measure(*link) for link in links}
    raise AssertionError("The rounds do not end.")


def network_of(tried, dates):
    return Network(np.array([link for link, found in tried.items() if found]), dates)


@pytest.mark.parametrize("dates", [2, 3, 12, 50])
def test_winter_reaches_summer_within_three_links_a_date_and_no_link_is_a_bridge(dates):
    tried = designed(by_season(dates), lambda a, b: outline() if (a - b + 4) % 24 <= 8 else None)
    network = network_of(tried, dates)
    assert len(tried) <= 3 * dates
    assert not network.groups().any()
    for at in range(len(network.ends)) if dates > 2 else ():
        assert not network.only(np.arange(len(network.ends)) != at).groups().any()


def test_a_date_whose_links_fail_tries_others_and_a_hopeless_one_is_given_up():
    def measure(*link):
        fails = 7 in link or (3 in link and not {0, 1} & set(link))
        return None if fails else outline()

    tried = designed(by_season(20), measure)
    assert np.flatnonzero(network_of(tried, 20).groups()).tolist() == [7]
    assert sum(7 in link for link in tried) <= 6


def test_dates_that_are_held_are_references_and_need_no_links_among_themselves():
    tried = designed(by_season(12), lambda *_: outline(), held=range(11))
    assert sorted(tried) == [(11, 8), (11, 9), (11, 10)]


def test_a_reference_gets_more_links_than_a_date_does():
    tried = designed(by_season(48), lambda *_: outline(), held=[0])
    assert sum(reference == 0 for _, reference in tried) >= 12


def test_a_link_that_others_contradict_is_made_up_for():
    likeness, ring = by_season(12, period=12), [(at, (at + 1) % 12) for at in range(12)]
    tried = {link: outline() for link in [*ring, *((a, (a + 2) % 12) for a in range(12))]}
    tried[5, 6] = outline(4.0)
    [link] = next_links(likeness, tried, (), round_number=4, budget=1)
    assert {5, 6} & set(link)


def glance(seed, cloud=0, shift=0, place=PLACE):
    random = np.random.default_rng([seed, cloud, shift])
    pixels = np.roll(
        gaussian_filter(np.random.default_rng(seed).normal(size=(90, 90)), 1), shift, 1
    )
    pixels[:cloud] = gaussian_filter(random.normal(size=(90, 90)), 2)[:cloud]
    return Glance.of(Raster.from_array(pixels, place, "EPSG:32633"), None)


def test_clear_dates_are_found_from_the_pictures_and_twins_of_one_pass_prove_nothing():
    glances = [glance(0), glance(0, shift=7), glance(0, cloud=30), glance(1), glance(1)]
    ground = Ground.of([each.ground for each in glances], ())
    likeness = Likeness.of(glances, [Circumstances(day) for day in (0, 5, 10, 15, 15.001)], ground)
    assert likeness.clearness[:2].min() > 0.9 > likeness.clearness[2] > 0.5
    assert likeness.clearness[3:].max() < 0.1
    half_clouded = likeness.strength[likeness.ends.tolist().index([0, 2])].reshape(3, 3)
    assert half_clouded[0].max() < 0.3 * half_clouded[2].min()


def grid(pixel, east=0.0, crs="EPSG:32633"):
    place = Affine(pixel, 0, 400_000 + east, 0, -pixel, 5_800_000)
    return Raster.from_array(np.ones((3000 // pixel,) * 2), place, crs).grid


def test_the_frame_is_the_shared_ground_in_the_finest_common_pixels():
    grids = [grid(30), grid(30), grid(10, 1003), grid(10), grid(10), grid(5), grid(30, 9000)]
    ground = Ground.of([*grids, grid(10, crs="EPSG:32718")], ())
    assert ground.frame == Grid(grids[0].crs, PLACE, 300, 300)
    assert list(ground.strays) == [6, 7]
    assert list(Ground.of(grids, [6]).strays) == [0, 1, 2, 3, 4, 5]
