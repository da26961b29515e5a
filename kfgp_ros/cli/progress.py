"""Progress on stderr, which leaves stdout to the results."""

import sys
import time


class Progress:
    """Call it with the share that is done. Quick work shows nothing."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._on_terminal = sys.stderr.isatty()
        self._interval = 0.2 if self._on_terminal else 2.0
        self._shown_at = time.monotonic()
        self._least_step = 0.0 if self._on_terminal else 0.05  # a file keeps every line
        self._shown: float | None = None

    def __enter__(self) -> "Progress":
        return self

    def __call__(self, share: float) -> None:
        is_news = self._shown is None or share - self._shown >= self._least_step
        if is_news and time.monotonic() - self._shown_at >= self._interval:
            self._shown_at, self._shown = time.monotonic(), share
            line = f"{self._label}: {100 * share:3.0f} %"
            print(line, end="\r" if self._on_terminal else "\n", file=sys.stderr, flush=True)

    def __exit__(self, *_: object) -> None:
        if self._shown is not None and self._on_terminal:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
