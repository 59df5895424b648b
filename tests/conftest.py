import os

import pytest
from support import ROOT, Completed

from hopfgen.cli import main

# Tests keep their compiled models apart from the user's, and share them between runs.
os.environ.setdefault("HOPFGEN_CACHE_DIR", str(ROOT / "build" / "test-cache"))


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Completed(status, *capsys.readouterr())

    return run
