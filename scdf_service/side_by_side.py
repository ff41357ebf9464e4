"""Works off chores in a thread each, where nothing may be left running: a task, or on Lambda."""

import logging
import threading
from collections.abc import Callable, Mapping

log = logging.getLogger(__name__)

# A chore returns a true value when it found work, and so may find more.
Chore = Callable[[], object]

_GLANCE_SECONDS = 0.1
# Half of what Lambda's handlers keep in hand.
_PATIENCE_SECONDS = 15


def work_off(
    chores: Mapping[str, Chore], must_stop: Callable[[], bool], interval: float
) -> list[Exception]:
    """Go on until no chore finds work. One that fails is dropped, and its fault returned.

    Each is tried again when another has found work, and every `interval` while another is slow.
    """
    faults: list[Exception] = []
    remaining, idle = set(chores), set[str]()
    changed, finds = threading.Condition(), 0

    def is_over() -> bool:
        return idle >= remaining or must_stop()

    def repeat(name: str) -> None:
        nonlocal finds
        while not must_stop():
            finds_before = finds
            found_work = chores[name]()
            with changed:
                if found_work:
                    finds += 1
                    idle.clear()
                    changed.notify_all()
                elif finds == finds_before:
                    idle.add(name)
                    changed.wait_for(lambda: name not in idle or is_over(), interval)
                    if is_over():
                        return
                    idle.discard(name)

    def run(name: str) -> None:
        try:
            repeat(name)
        except Exception as error:
            log.warning("%s is left for the next round: %s", name, error)
            faults.append(error)
        finally:
            with changed:
                remaining.discard(name)
                changed.notify_all()

    for name in chores:
        threading.Thread(target=run, args=(name,), name=name, daemon=True).start()
    with changed:
        while remaining and not must_stop():
            changed.wait(_GLANCE_SECONDS)
        changed.notify_all()
        changed.wait_for(lambda: not remaining, _PATIENCE_SECONDS)
    return faults
