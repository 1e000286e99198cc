"""What the pipeline asks of the place where its tasks run. `run/` has the places."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar, cast

Value = TypeVar("Value")
Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Held(Generic[Value]):
    """Something large that stays where the tasks are: the value itself, or a cluster's handle."""

    handle: object

    def here(self) -> Value:
        return cast(Value, self.handle)


class Runner:
    """It runs each task here and now. Every kind gives answers in order, and the first error too.

    Tasks must be able to pickle.
    """

    is_remote = False

    def hold(self, stage: str, make: Callable[[], Value]) -> Held[Value]:
        """Compute something large where it will be used."""
        return Held(make())

    def fetch(self, held: Held[Value], part: Callable[[Value], Answer]) -> Answer:
        """Bring back something small about it."""
        return part(held.here())

    def spread(
        self,
        stage: str,
        task: Callable[[Value, Item], Answer],
        held: Held[Value],
        items: Sequence[Item],
    ) -> list[Answer]:
        """`task(value, item)` for each item, wherever the workers are."""
        return self.map(stage, lambda item: task(held.here(), item), items)

    def map(
        self, stage: str, task: Callable[[Item], Answer], items: Sequence[Item]
    ) -> list[Answer]:
        """`task(item)` for each item, in this process."""
        return [task(item) for item in items]


@dataclass(frozen=True)
class Slot(Generic[Value]):
    """One of several things that a runner holds together, such as cohorts that share a table."""

    runner: Runner
    held: Held[Mapping[Hashable, Value]]
    place: Hashable
    label: str = ""  # before the name of each stage
    edit: Callable[[Value], Value] | None = None  # applied where the value is, before any task

    def fetch(self, part: Callable[[Value], Answer]) -> Answer:
        return self.runner.fetch(self.held, partial(_at, self.place, self.edit, part))

    def spread(
        self, stage: str, task: Callable[[Value, Item], Answer], items: Sequence[Item]
    ) -> list[Answer]:
        return self.runner.spread(
            self.label + stage, partial(_at, self.place, self.edit, task), self.held, items
        )

    def map(
        self, stage: str, task: Callable[[Item], Answer], items: Sequence[Item]
    ) -> list[Answer]:
        return self.runner.map(self.label + stage, task, items)


def _at(
    place: Hashable,
    edit: Callable[..., object] | None,
    task: Callable[..., Answer],
    values: Mapping[Hashable, object],
    *rest: object,
) -> Answer:
    return task(edit(values[place]) if edit else values[place], *rest)
