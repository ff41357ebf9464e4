"""The stages of a series, which may run in different processes that share its shelf.

    for key in series.keys: survey_date(series, key)                    # side by side
    while links := choose_links(series):                                # a few rounds
        for moving, reference in links: measure_link(series, moving, reference)   # side by side
    for key in solve(series): write_date(series, key, folder)           # side by side
    summary = finish(series)

Each may be killed and run again, and all but `write_date` return at once if their work is on the
shelf. `progress(stage, fraction)` counts one call from 0 to 1, and may raise to stop it. A date
that is unreadable or matches nothing is noted, and raises nothing. `Unavailable` asks for a retry.
"""

from scdf.series.choosing import choose_links
from scdf.series.finishing import finish
from scdf.series.measuring import measure_link
from scdf.series.solving import solve
from scdf.series.survey import survey_date
from scdf.series.writing import write_date

__all__ = ["choose_links", "finish", "measure_link", "solve", "survey_date", "write_date"]
