# SPDX-License-Identifier: GPL-3.0-or-later
"""Receiving a file."""
import contextlib
import os
from pathlib import Path
from typing import Any, Dict, Iterator, Optional, Union

from .._files import transfer
from .._files.output import replacing
from .causes import Fields
from .progress import Progress
from .sweep import SweepReception


class _Incomplete(Exception):
    pass


class FileReception:
    """Puts a receiver's packets into a file."""

    needs_status = False

    def __init__(self, file: Any) -> None:
        self.assembly = transfer.Assembly(file)
        self.whole = False

    @property
    def received(self) -> int:
        return self.assembly.received

    @property
    def complete(self) -> bool:
        return self.assembly.complete

    def take(self, burst: Fields) -> None:
        if (data := burst["data"]) is not None:
            self.assembly.add(data)

    def progress(self, counts: Dict[str, int], total: Optional[int] = None) -> Progress:
        """The first packet tells the total, if it is not known before."""
        failed = counts["bad_header"] + counts["bad_payload"] + counts["other_scheme"]
        return Progress(self.assembly.received, total or self.assembly.expected,
                        f"{failed} bursts failed" if failed else "")


Reception = Union[FileReception, SweepReception]


@contextlib.contextmanager
def receiving(sink: Path) -> Iterator[FileReception]:
    """Only a whole file becomes `sink`."""
    with contextlib.suppress(_Incomplete), replacing(sink) as scratch, scratch.open("w+b") as file:
        reception = FileReception(file)
        yield reception
        reception.whole = reception.assembly.whole()
        if not reception.whole:
            if keeps_partial(sink, reception):
                file.truncate(reception.assembly.size)
                os.replace(scratch, f"{sink.resolve()}.partial")
            raise _Incomplete
        Path(f"{sink.resolve()}.partial").unlink(missing_ok=True)


def keeps_partial(sink: Path, reception: FileReception) -> bool:
    return reception.assembly.received > 0 and (sink.is_file() or not sink.exists())
