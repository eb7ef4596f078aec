"""One BLAS thread per search: parallel searches do not fight for cores, and sums keep their order."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_holders = 0
_libraries = cache(ThreadpoolController)  # finding them takes milliseconds


@contextmanager
def single_threaded() -> Iterator[None]:
    """Limit BLAS to one thread. The limit holds for the whole process, so the last thread out lifts it."""
    global _holders
    with _lock:
        if _holders == 0:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()
