"""The two shapes of a worker's work."""

from collections.abc import Callable
from typing import Any, TypeAlias

from app.domain import Progress
from app.services.context import Context
from app.services.operations.jobs import Task

Duties: TypeAlias = dict[str, tuple[float, Callable[[], object]]]
"""By name: the seconds between turns, and what to do at each. Each has a thread of its own."""

Handlers: TypeAlias = dict[str, Callable[[Context, Task, Progress], dict[str, Any]]]
"""By kind of job: what does it, in a process of its own, and gives its result as JSON values."""
