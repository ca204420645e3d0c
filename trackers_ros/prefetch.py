"""Work that runs on other threads, ahead of whoever needs its results."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
_END = object()


def prefetched(items: Iterable[Item], count: int) -> Iterator[Item]:
    """The same items, of which up to `count` are made in advance. An error comes in its item's turn."""
    if not count:
        yield from items
        return
    source, worker = iter(items), ThreadPoolExecutor(1)
    try:
        coming = deque(worker.submit(next, source, _END) for _ in range(count))
        while (item := coming.popleft().result()) is not _END:
            coming.append(worker.submit(next, source, _END))
            yield item  # type: ignore[misc]
    finally:
        worker.shutdown(wait=False, cancel_futures=True)


def in_advance(items: Iterable[Item], count: int) -> Iterator[Item]:
    """Like `prefetched`, but on this thread: for items that only start some work."""
    taken: deque[Item] = deque()
    source = iter(items)
    while True:
        try:
            taken.append(next(source))
        except StopIteration:
            break
        except Exception:
            yield from taken
            raise
        if len(taken) > count:
            yield taken.popleft()
    yield from taken


class Workers:
    """Without `threads`, all work is done at once."""

    def __init__(self, threads: bool) -> None:
        # Two networks, each on half of the cores, fill whatever time the tracker leaves on its own half.
        self._pools = [ThreadPoolExecutor(1), ThreadPoolExecutor(2)] if threads else []

    def begin(self, work: Callable[[], Item], in_any_order: bool = False) -> Callable[[], Item]:
        """Gives a function that waits for the result."""
        if self._pools:
            return self._pools[in_any_order].submit(work).result
        result = work()
        return lambda: result

    def close(self) -> None:
        for pool in self._pools:
            pool.shutdown(wait=False, cancel_futures=True)
