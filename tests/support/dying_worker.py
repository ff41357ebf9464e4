"""`python -m tests.support.dying_worker FOLDER`: a worker that is killed in each step of a series.

A process kills itself once at each moment of each step, and leaves a mark of that in FOLDER.
"""

import os
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

from scdf_cli.main import main
from scdf_service.results.store import ResultStore
from scdf_worker import runner
from scdf_worker.series.shelf import AttemptShelf
from scdf_worker.series.steps import StepAttempt

MARKS = Path(sys.argv[1])
run, committed, add, send_due = (
    StepAttempt.run,
    AttemptShelf.committed,
    ResultStore.add,
    runner.send_due,
)
steps = []


def die_once(moment):
    try:
        (MARKS / f"{steps[-1]} {moment}").touch(exist_ok=False)
    except FileExistsError:
        return
    os.kill(os.getpid(), signal.SIGKILL)


def run_noting_the_step(attempt):
    steps.append(attempt._lease.job.step)
    run(attempt)


@contextmanager
def die_before_committing(shelf):
    with committed(shelf) as connection:
        yield connection
        die_once("with its files uploaded")


def die_while_publishing(*arguments, **options):
    add(*arguments, **options)
    die_once("with its item half stored")


def die_before_sending(*arguments):
    die_once("with its next jobs unsent")
    return send_due(*arguments)


StepAttempt.run, AttemptShelf.committed = run_noting_the_step, die_before_committing
ResultStore.add, runner.send_due = die_while_publishing, die_before_sending
sys.argv[1:] = ["worker"]
main()
