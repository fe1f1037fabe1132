# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress of work that runs in other threads, on a terminal only."""
import contextlib
import sys
import threading
from typing import Callable, Iterator

from tqdm import tqdm

from .._link.progress import Progress

REFRESH_SECONDS = 0.2


@contextlib.contextmanager
def showing(title: str, read: Callable[[], Progress], unit: str = "packets") -> Iterator[None]:
    """Show on stderr what `read` returns until the block ends, and then clear the line.

    Another thread calls `read` five times a second, so the block may wait as it likes.
    """
    if not sys.stderr.isatty():
        yield
        return
    over = threading.Event()
    bar = tqdm(desc=title, unit=unit, leave=False, dynamic_ncols=True, bar_format="{desc}")

    def refresh() -> None:
        while True:
            bar.n, bar.total, note = read()
            bar.bar_format = (
                "{desc}: {percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} {unit}, {remaining} left"
                if bar.total else "{desc}: {n:.0f} {unit} in {elapsed}") + "{postfix}"
            bar.set_postfix_str(note)
            if over.wait(REFRESH_SECONDS):
                return

    thread = threading.Thread(target=refresh, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
        bar.close()
