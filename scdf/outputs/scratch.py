"""Writing out of sight, so that a failure leaves nothing behind."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scdf.errors import BadInput, Unavailable


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A hidden folder inside `folder`. Folders made for it go again if nothing is left in them."""
    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    scratch = None
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            scratch = Path(tempfile.mkdtemp(prefix=".scdf-", dir=folder))
        except OSError as error:
            reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            # A full disk may pass, so a series must not decline the date for it.
            fault = Unavailable if error.errno in (errno.ENOSPC, errno.EDQUOT) else BadInput
            raise fault(f"Cannot write into the folder {folder}: {reason}.") from None
        yield scratch
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
        for path in made:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def draft_of(output: Path) -> Iterator[Path]:
    """A file to write, alone in its folder, which replaces `output` if the block succeeds."""
    with scratch_in(output.parent) as scratch:
        draft = scratch / f"draft{output.suffix}"
        yield draft
        draft.replace(output)
