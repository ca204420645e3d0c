"""Work that runs on a thread of its own, ahead of whoever needs its results."""

from collections import deque
from collections.abc import Iterable, Iterator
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
