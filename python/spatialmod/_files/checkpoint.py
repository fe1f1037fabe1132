# SPDX-License-Identifier: GPL-3.0-or-later
"""The finished work of a simulation, so that a later run can go on from it."""
import hashlib
import json
import os
import time
import warnings
from pathlib import Path
from typing import Any, Dict, Optional

from . import about, opened, read_bytes
from .output import NoRoom, replacing

FORMAT_VERSION = 1
SAVE_SECONDS = 1
MAX_BYTES = 64_000_000

# Any other count is left out of the file while it is 0.
_ALWAYS = ("batches", "symbols", "symbol_errors", "bits", "bit_errors", "frames", "frame_errors",
           "retransmissions", "label_bits", "energy", "all_energy", "symbol_error_squares",
           "bit_error_squares")


def key_of(settings: Any) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:24]


def cached_path(command: Any, resume: bool) -> Optional[Path]:
    """A file in the user's cache for this command in this folder; None if none can be written."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "spatialmod")
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{key_of([os.getcwd(), command])}.json"
        if not resume:
            path.unlink(missing_ok=True)
        return path if os.access(folder, os.W_OK) else None
    except (OSError, RuntimeError):  # no home, as in some batch jobs
        return None


class Checkpoint:
    """Counts under a key of all that a point's result depends on. The path is optional."""

    def __init__(self, path: Optional[Path]) -> None:
        self.path = path
        self.points: Dict[str, Dict[str, Any]] = {}
        self._saved_at = time.monotonic()
        self._warned = False

    def load(self, template: Dict[str, Any]) -> None:
        """Read the file if there is one. `template` has the keys and types of counts."""
        if not self.path or not self.path.exists():
            return
        with about(self.path), opened(self.path) as file:
            data = read_bytes(file, "name another checkpoint", MAX_BYTES)
        try:
            document = json.loads(data)
            if document["format_version"] > FORMAT_VERSION:
                raise ValueError(f"has format_version {document['format_version']}: upgrade "
                                 "gr-spatialmod")
            self.points = {key: {name: type(zero)(counts[name] if name in _ALWAYS
                                                  else counts.get(name, 0))
                                 for name, zero in template.items()}
                           for key, counts in document["points"].items()}
            if not all(0 <= value < 2**63 for counts in self.points.values()
                       for value in counts.values()):
                raise ValueError("has a count that is out of range")
        except (KeyError, TypeError, AttributeError, OverflowError, json.JSONDecodeError,
                UnicodeError, RecursionError):
            raise ValueError(f"{self.path} is no checkpoint of spatialmod simulate: name another "
                             "file") from None
        except ValueError as error:
            raise ValueError(f"{self.path}: {error}") from None

    def note(self, key: str, counts: Dict[str, Any]) -> None:
        if counts["frames"]:
            self.points[key] = counts
        if time.monotonic() > self._saved_at + SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        """A full disk must not cost the results, so the work goes on without it."""
        try:
            if self.path and self.points:
                with replacing(self.path) as scratch:
                    scratch.write_text(json.dumps({"format_version": FORMAT_VERSION, "points": {
                        key: {name: n for name, n in counts.items() if n or name in _ALWAYS}
                        for key, counts in self.points.items()}}))
        except NoRoom as error:
            if not self._warned:
                self._warned = True
                warnings.warn(f"the checkpoint {error}. The run goes on without it")
        self._saved_at = time.monotonic()
