# SPDX-License-Identifier: GPL-3.0-or-later
"""Obeying Ctrl-C and SIGTERM within a second.

Python raises KeyboardInterrupt only between calls into the core, and unwinding waits for other
threads. So a watchdog ends the program if it has not ended by itself in time.
"""
import contextlib
import os
import signal
import sys
import threading
from typing import Callable, Iterator, List

import click

from .._files.output import remove_scratch

GRACE_SECONDS = 0.4
SIGNALS = signal.SIGINT, signal.SIGTERM

_last_words: List[Callable[[], str]] = []
_expected = threading.Event()


@contextlib.contextmanager
def obeyed() -> Iterator[None]:
    """Either in the block ends the program, with a word, and leaves no half-written file."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    _last_words.clear()
    _expected.clear()
    ending, over = threading.Lock(), threading.Event()
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)

    status = 128 + signal.SIGINT

    def terminate(number: int, _: object) -> None:
        nonlocal status
        status = 128 + number
        raise KeyboardInterrupt

    def watch() -> None:
        while number := os.read(signals, 1):
            if number[0] not in SIGNALS:
                continue
            if _expected.is_set():
                _expected.clear()
            elif not over.wait(GRACE_SECONDS) and ending.acquire(blocking=False):
                try:
                    _say_interrupted()
                    remove_scratch()
                finally:
                    os._exit(128 + number[0])
        os.close(signals)

    before = signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
    handler = signal.signal(signal.SIGTERM, terminate)
    threading.Thread(target=watch, daemon=True).start()
    interrupted = False
    try:
        yield
    except KeyboardInterrupt:
        interrupted = True
    finally:
        ending.acquire()
        over.set()
        signal.signal(signal.SIGTERM, handler)
        signal.set_wakeup_fd(before)
        os.close(wakeup)
    if interrupted:
        _say_interrupted()
        raise SystemExit(status)


def _say_interrupted() -> None:
    words = " ".join(filter(None, ["Interrupted.", *(say() for say in _last_words)]))
    click.echo("\n" * sys.stderr.isatty() + words, err=True)


def on_interrupt(say: Callable[[], str]) -> None:
    """From now on, add what `say` returns to the message."""
    _last_words.append(say)


@contextlib.contextmanager
def ending_early() -> Iterator[threading.Event]:
    """Either signal ends only the block, and sets the event. A second one ends the program."""
    interrupted = threading.Event()
    _expected.set()
    try:
        yield interrupted
    except KeyboardInterrupt:
        interrupted.set()
        click.echo("Interrupted. What has come is kept.", err=True)
    finally:
        if not interrupted.is_set():
            _expected.clear()
