"""The real bug histories, for tests and benchmarks. They are not part of the project."""

import os
from datetime import date
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("ADPTRIAGE_SHARED", Path(__file__).resolve().parents[2] / "shared"))

WINDOWS = {
    "eclipse_jdt": (date(2009, 1, 1), date(2011, 1, 1)),
    "eclipse_cdt": (date(2009, 1, 1), date(2011, 1, 1)),
    "mozilla_thunderbird": (date(2010, 7, 1), date(2012, 7, 1)),
    "apache_hive": (date(2016, 7, 1), date(2018, 7, 1)),
    "titanium_sdk": (date(2016, 1, 1), date(2018, 1, 1)),
}


def shared_file(relative):
    """A file of the reference material, or a skip of the test that needs it."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs {relative} from the reference material; set ADPTRIAGE_SHARED")
    return path
