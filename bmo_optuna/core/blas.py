"""One BLAS thread while we compute: on matrices this small, more threads only spin."""

from __future__ import annotations

import contextlib
import functools
import threading

from threadpoolctl import ThreadpoolController


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def single_thread() -> contextlib.AbstractContextManager[object]:
    """The limit is process-wide, so it is set only if there is no other thread, whose training it would slow."""
    if threading.active_count() > 1 or all(library.num_threads == 1 for library in _libraries().lib_controllers):
        return contextlib.nullcontext()
    return _libraries().limit(limits=1)
