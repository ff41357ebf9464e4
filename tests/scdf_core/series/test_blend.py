import numpy as np
from affine import Affine
from scipy.ndimage import gaussian_filter

from scdf_core import Raster
from scdf_core.correlation.layout import WindowLayout
from scdf_core.geometry.lattice import Lattice
from scdf_core.series import Correction, blended

PLACE = Affine(10, 0, 400_000, 0, -10, 5_800_000)


def test_companions_are_brought_onto_a_date_by_links_in_either_direction_and_lower_its_noise():
    random = np.random.default_rng(0)
    ground = gaussian_filter(random.normal(size=(80, 80)), 1)

    def date(left, gain=1):
        seen = ground[:64, left : left + 64] + random.normal(0, 0.1, (64, 64))
        return Raster.from_array(gain * seen + 5, PLACE, "EPSG:32633")

    def link(shift):
        layout = WindowLayout.over(first.grid.box, 1, 32, 16)
        field, everywhere = Lattice.constant(np.array([shift, 0])), np.ones(layout.nodes.shape)
        return Correction(first.grid, layout, field, everywhere, everywhere > 0)

    first = date(8)
    companions = [(date(11, gain=9), link(3), True), (date(6), link(2), False)]
    noise = blended(first, companions).read()[0] - ground[:64, 8:72]
    assert noise[:, 4:-4].std() < 0.065
    assert not np.ma.is_masked(noise)
