# SPDX-License-Identifier: GPL-3.0-or-later
"""How work in other threads tells of its progress."""
from typing import Callable, ContextManager, NamedTuple, Optional


class Progress(NamedTuple):
    done: float
    total: Optional[float]  # None while it is unknown
    note: str = ""


# Takes a title and a function, which it may call from any thread until its block ends.
Show = Callable[[str, Callable[[], Progress]], ContextManager[None]]

# Surrounds a reception, whose progress it is given. It may end that early, as for Ctrl-C, and
# yields a function that says afterwards whether it did.
Watch = Callable[[Callable[[], Progress]], ContextManager[Callable[[], bool]]]
