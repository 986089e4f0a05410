import pytest

on_each_database = pytest.mark.parametrize("database_url", ["sqlite", "postgres"], indirect=True)
"""For the tests here whose subject is storage. The others run on SQLite alone."""
