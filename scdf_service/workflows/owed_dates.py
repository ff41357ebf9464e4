"""Which dates of a series are to be written, for the first time or anew."""

from scdf_service.jobs.model import Status
from scdf_service.series.model import Roster, Series, SeriesDate
from scdf_service.service import Service


def without_result(service: Service, series: Series) -> list[SeriesDate]:
    """The dates that lack a whole result. A subscription remakes none that it once had."""
    wanted = (
        date
        for date in service.series.dates(series)
        if not (series.origin.subscription and date.is_aligned)
    )
    return [date for date in wanted if _is_gone(service, series, date)]


def reopened_roster(service: Service, series: Series) -> Roster | None:
    """For a retry of a subscription's series: with no verdict where a result has gone, if any has.

    The retry of one that failed is only meant to finish it, so it brings back nothing that expired.
    """
    if not series.origin.subscription or series.status != Status.SUCCESSFUL:
        return None
    aligned = (date for date in service.series.dates(series) if date.is_aligned)
    if not (gone := {date.key for date in aligned if _is_gone(service, series, date)}):
        return None
    roster = service.series.roster(series)
    dates = [d.model_copy(update={"verdict": None}) if d.key in gone else d for d in roster.dates]
    return roster.model_copy(update={"dates": dates})


def _is_gone(service: Service, series: Series, date: SeriesDate) -> bool:
    return not date.item_id or service.copies.is_lost(series.work.collection, date.item_id)
