"""What a build needs of a cluster: to run one function on many tasks, and to see the same files as the client."""

import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import TypeVar

from windatlas.core.errors import AtlasError, without_credentials
from windatlas.storage.location import Location

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")


class Executor(ABC):
    """Runs one function on many tasks."""

    @abstractmethod
    def run(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Iterable[tuple[str, Task]],
        count: int,
    ) -> Generator[tuple[str, Result], None, None]:
        """Call `function(shared, task)` for `count` named tasks, and yield each name and result as it ends.

        The first task that fails raises an `AtlasError`. Closing the generator cancels the rest.
        """

    def thread_count(self) -> int:
        """Count the calls that can run at once."""
        return 1

    @abstractmethod
    def require_access(self, places: Sequence[Location]) -> None:
        """Refuse to go on if the workers cannot run this version, or cannot see `places`."""


def as_task_failure(name: str, error: Exception) -> AtlasError:
    """Turn the error being handled into one that can travel to the client and holds no credential."""
    if isinstance(error, AtlasError):
        failure = type(error)(str(error))
    else:
        failure = AtlasError(f"Task {name} failed: {type(error).__name__}: {error}")
    where = f"On the worker:\n{traceback.format_exc()}"
    notes = getattr(error, "__notes__", []) if isinstance(error, AtlasError) else []
    failure.add_note(without_credentials(notes[0] if notes else where))
    return failure
