"""One BLAS thread while we compute: on matrices this small, more threads only spin."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import ThreadpoolController

_LOCK = threading.RLock()  # The limit is process-wide, so overlapping users would restore each other's.


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_thread() -> Iterator[None]:
    with _LOCK:
        counts = [(library, library.num_threads) for library in _libraries().lib_controllers]
        counts = [(library, count) for library, count in counts if count != 1]
        try:
            for library, _ in counts:
                library.set_num_threads(1)
            yield
        finally:
            for library, count in counts:
                library.set_num_threads(count)
