import gc

import pytest

from tests.experiments.support import Shell


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    """The command line, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    thresholds = gc.get_threshold()
    yield Shell(capsys)
    gc.unfreeze()
    gc.set_threshold(*thresholds)
