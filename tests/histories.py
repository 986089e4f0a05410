"""The real bug histories and tracker examples. They are not part of the project."""

import pytest

from benchmarks.histories import SHARED


def shared_file(relative):
    """A file of the reference material, or a skip of the test that needs it."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs {relative} from the reference material; set ADPTRIAGE_SHARED")
    return path
