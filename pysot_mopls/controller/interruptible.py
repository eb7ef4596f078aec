"""A ``ThreadController`` that signals stop between two messages, not in the middle of one."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from poap.controller import ThreadController


class InterruptibleController(ThreadController):
    """On a signal, ends its strategy's run with the results that have arrived."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: SimpleQueue[Any] = SimpleQueue()  # unlike Queue, safe in a signal handler

    def _run_message(self) -> None:
        # A wait without end would miss a signal on Windows, or one that lands on another thread.
        message = None
        with suppress(Empty):
            message = self.messages.get(timeout=0.5)
        if message:
            message()

    def run(self, merit: Any = None, filter: Any = None) -> Any:
        with self._catching_signals():
            return super().run(merit=merit, filter=filter)

    @contextmanager
    def _catching_signals(self) -> Iterator[None]:
        def interrupt(number: int, frame: Any) -> None:
            self.strategy.stop("interrupted", wait=False)
            self.ping()

        usual: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
        if hasattr(signal, "SIGHUP"):  # the terminal has closed
            usual[signal.SIGHUP] = signal.SIG_DFL
        main = threading.current_thread() is threading.main_thread()
        ours = [number for number in usual if main and signal.getsignal(number) == usual[number]]
        for number in ours:  # a program's own handlers stay in charge
            signal.signal(number, interrupt)
        try:
            yield
        finally:
            for number in ours:
                signal.signal(number, usual[number])
