"""The first look at one date."""

from dataclasses import replace

from scdf.errors import BadInput
from scdf.inputs.masks.applied import UserMask
from scdf.inputs.matching import Matched, matched_alone
from scdf.reporting import ProgressCallback, reported
from scdf.series.gathering.acquisition import Acquisition
from scdf.series.gathering.opening import acquisition_of, name_of
from scdf.series.mask_bands import with_mask_band
from scdf.series.records import Survey
from scdf.series.series import REFERENCE, Series
from scdf.series.shelf import Shelf
from scdf_core import InputError
from scdf_core.series import Glance


def survey_date(series: Series, key: str, progress: ProgressCallback | None = None) -> None:
    """Note a date's grid, time, sensor and orbit, and a small picture of it."""
    if (earlier := Survey.find(series.shelf, key)) and not earlier.problem:
        return
    with reported(progress) as report:
        report("surveying", 0)
        image = series.images.get(key)
        survey = Survey(id="the reference")
        try:
            if image is not None:
                survey.id = image.id if isinstance(image, Acquisition) else name_of(image)
                if not isinstance(image, Acquisition):
                    image = acquisition_of(image, series.sources)
                survey = Survey(
                    id=image.id, time=image.time, sensor=image.sensor, orbit=image.orbit
                )
            side = matched_by_itself(series, key)
            glance = Glance.of(side.raster, series.options.bbox)
        except (BadInput, InputError) as error:
            survey.problem = str(error)
            survey.store(series.shelf, key)
            return
        if key == REFERENCE:
            others = len(side.scenes) - 1
            survey.id = side.scene.id + (f" and {others} more" if others else "")
        survey.store(series.shelf, key, glance=glance.to_bytes())


def matched_by_itself(series: Series, key: str) -> Matched:
    """A date or the reference, in the band and under the masks that it has with no other side."""
    options = series.options_against(key)
    own_mask = UserMask.pair_in(options)[0]
    if own_mask and own_mask.given == options.mask:
        own_mask = replace(own_mask, rule_option="--mask-rule")
    side = series.fixed_side(key)
    alone = matched_alone(side, options.reference_band, own_mask, options, series.sources)
    return with_mask_band(alone, options)


def glance_of(shelf: Shelf, key: str) -> Glance:
    return Glance.from_bytes(Survey.attachment(shelf, key, "glance"))
