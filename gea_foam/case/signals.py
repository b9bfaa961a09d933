"""Turn the signals that ask a program to end into a request to write and stop."""

import signal
import threading
import time
from types import FrameType
from typing import Any

# Launchers pass one Ctrl-C on more than once; a person's second press comes later than this.
SECOND_PRESS_SECONDS = 1.0


class StopSignals:
    """While entered, SIGINT, SIGTERM and SIGHUP only set `received`."""

    def __init__(self) -> None:
        self.received: signal.Signals | None = None
        self._received_at = 0.0
        self._previous: dict[signal.Signals, Any] = {}

    def __enter__(self) -> "StopSignals":
        if threading.current_thread() is threading.main_thread():
            wanted = [signal.SIGINT, signal.SIGTERM]
            # nohup ignores SIGHUP so that the run goes on.
            if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
                wanted.append(signal.SIGHUP)
            self._previous = {number: signal.signal(number, self._handle) for number in wanted}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _handle(self, number: int, _: FrameType | None) -> None:
        now = time.monotonic()
        if self.received is None:
            self.received, self._received_at = signal.Signals(number), now
        elif number == signal.SIGINT and now - self._received_at > SECOND_PRESS_SECONDS:
            raise KeyboardInterrupt
