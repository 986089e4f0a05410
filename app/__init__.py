"""ADPTriage: who should take each open bug today, and which bugs are better left waiting.

The public interface is the `adptriage` command, the HTTP API, the `ADPTRIAGE_*` settings and the
stored formats. Every module under `app` is private and may change in any release.
"""

__all__ = ["__version__"]

__version__ = "0.2.0"
