"""Every node's work in this process, one shard at a time."""

from collections.abc import Callable, Iterable, Iterator

from domainclust.engines.base import Engine, Item, Result


class LocalEngine(Engine):
    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        return map(work, items)
