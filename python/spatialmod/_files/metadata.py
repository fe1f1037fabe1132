# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF's JSON: a recording's metadata, and a collection. docs/spatialmod.sigmf-ext.md has ours."""
import hashlib
import json
import reprlib
from typing import Any, Dict, List, Optional, Tuple

from . import Note
from .archives import Member
from .samples import DATATYPES, MAX_CHANNELS, Dataset, sample_bytes

FORMAT_VERSION = 1
SIGMF_VERSION = "1.0.0"


def _encoded(document: Dict[str, Any]) -> bytes:
    return (json.dumps(document, indent=1, allow_nan=False) + "\n").encode()


def digest(metadata: bytes) -> str:
    return hashlib.sha512(metadata).hexdigest()


def recording_json(channels: int, rate: float, frequency: Optional[float],
                   settings: Dict[str, Any], collection: Optional[str] = None) -> bytes:
    fields = {
        "core:version": SIGMF_VERSION,
        "core:datatype": "cf32_le",
        "core:num_channels": channels,
        "core:sample_rate": rate,
        "core:recorder": "gr-spatialmod",
        **({"core:collection": collection} if collection else {}),
        "core:extensions": [
            {"name": "spatialmod", "version": f"{FORMAT_VERSION}.0.0", "optional": True}],
        "spatialmod:format_version": FORMAT_VERSION,
        **{f"spatialmod:{key}": value for key, value in settings.items()},
    }
    capture: Dict[str, float] = {"core:sample_start": 0}
    if frequency:
        capture["core:frequency"] = frequency
    return _encoded({"global": fields, "captures": [capture], "annotations": []})


def collection_json(names: List[str], metadata: bytes) -> bytes:
    """For recordings that all have this metadata. SigMF 1.0.0 lists each as a pair."""
    return _encoded({"collection": {"core:version": SIGMF_VERSION, "core:streams": [
        [name, digest(metadata)] for name in names]}})


def _object(document: Any, key: str, kind: str) -> Dict[str, Any]:
    fields = document.get(key) if isinstance(document, dict) else None
    if not isinstance(fields, dict):
        raise ValueError(f"has no object {key!r}, so it is no SigMF {kind}")
    return fields


def streams(document: Any) -> List[Tuple[str, Optional[str]]]:
    """Return the name of each recording in a collection, and the hash of its metadata."""
    listed = _object(document, "collection", "collection").get("core:streams")
    if not isinstance(listed, list) or not listed:
        raise ValueError(f"core:streams is {reprlib.repr(listed)}: it must list the recordings")
    if len(listed) > MAX_CHANNELS:
        raise ValueError(f"lists {len(listed)} recordings, and the limit is {MAX_CHANNELS}")
    found = []
    for stream in listed:
        name, stated, *_ = ([stream.get("name"), stream.get("hash")] if isinstance(stream, dict)
                            else [*stream, None, None] if isinstance(stream, list)
                            else [stream, None])
        if not isinstance(name, str) or not name.strip("./") or "\0" in name:
            raise ValueError(f"core:streams holds {reprlib.repr(stream)}: each needs the name of a "
                             "recording")
        found.append((name, str(stated).lower() if stated else None))
    return found


def dataset_name(document: Any) -> Optional[str]:
    """That of a file of samples which is not named after its metadata."""
    name = _object(document, "global", "metadata").get("core:dataset")
    return name if isinstance(name, str) and name else None


def _count(fields: Dict[str, Any], key: str, default: int, low: int = 0) -> int:
    value = fields.get(key, default)
    if not isinstance(value, (int, float)) or not low <= value < 2**63 or value % 1:
        raise ValueError(f"{key} is {reprlib.repr(value)}: it must be a whole number, "
                         f"{low} or more")
    return int(value)


def _objects(listed: Any) -> List[Dict[str, Any]]:
    return [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []


def dataset(document: Any, name: str, data: Member, note: Note) -> Dataset:
    fields = _object(document, "global", "metadata")
    datatype = str(fields.get("core:datatype"))
    if datatype in ("ci8_le", "ci8_be", "cu8_le", "cu8_be"):  # a byte has no order
        datatype = datatype[:3]
    if datatype not in DATATYPES:
        raise ValueError(f"core:datatype is {datatype!r:.40}: it must be one of "
                         f"{', '.join(DATATYPES)}, since the receiver needs both I and Q")
    if _count(fields, "spatialmod:format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise ValueError(f"has spatialmod:format_version {fields['spatialmod:format_version']}, "
                         f"and this release reads {FORMAT_VERSION}: upgrade gr-spatialmod")
    for extension in _objects(fields.get("core:extensions")):
        if extension.get("optional") is False and extension.get("name") != "spatialmod":
            note(f"requires the extension {reprlib.repr(extension.get('name'))}, and is read "
                 "without it")
    rate = fields.get("core:sample_rate")
    if rate is not None and not (isinstance(rate, (int, float)) and 0 < rate <= 1e12):
        raise ValueError(f"core:sample_rate is {reprlib.repr(rate)}: it must be a number above 0")
    channels = _count(fields, "core:num_channels", 1, 1)
    captures = _objects(document.get("captures"))
    spans, stray = _spans(captures, sample_bytes(datatype, channels),
                          data.size - _count(fields, "core:trailing_bytes", 0))
    frequency = captures[0].get("core:frequency") if captures else None
    settings = {key.partition(":")[2]: value for key, value in fields.items()
                if key.startswith("spatialmod:")}
    if not (isinstance(frequency, (int, float)) and 0 < abs(frequency) <= 1e12):
        frequency = None
    return Dataset(name, data.open, datatype, channels, spans, stray, rate, frequency, settings)


def _spans(captures: List[Dict[str, Any]], step: int,
           size: int) -> Tuple[List[Tuple[int, int]], int]:
    """Step over the bytes that each capture has before its samples, of `step` bytes each."""
    spans = []
    byte = sample = 0
    for capture in captures:
        if _count(capture, "core:header_bytes", 0):
            count = max(0, min(_count(capture, "core:sample_start", 0) - sample,
                               (size - byte) // step))
            spans.append((byte, count))
            byte += count * step + _count(capture, "core:header_bytes", 0)
            sample += count
    count, stray = divmod(max(0, size - byte), step)
    return [span for span in [*spans, (byte, count)] if span[1]], stray
