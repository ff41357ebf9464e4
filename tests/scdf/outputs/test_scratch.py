import errno
import tempfile

import pytest

from scdf.errors import BadInput, Unavailable
from scdf.outputs.scratch import scratch_in


@pytest.mark.parametrize("code, fault", [(errno.ENOSPC, Unavailable), (errno.EACCES, BadInput)])
def test_a_full_disk_is_not_the_fault_of_the_input(tmp_path, monkeypatch, code, fault):
    def refuse(**_):
        raise OSError(code, "the reason")

    monkeypatch.setattr(tempfile, "mkdtemp", refuse)
    with pytest.raises(fault, match="the reason"), scratch_in(tmp_path / "out"):
        pass
    assert not (tmp_path / "out").exists()
