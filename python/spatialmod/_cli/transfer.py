# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a file transfer, which tx, rx and loopback share."""
from pathlib import Path
from typing import Any, Callable, Dict, Iterator, NoReturn, Optional

import click

from .. import _checks
from .._files import about, check_size, transfer
from .._link import radio
from .._link.causes import Reason
from .._link.diagnosis import Evidence
from .._link.reception import FileReception, keeps_partial
from .common import FILE, print_json

MAX_HOLES_SHOWN = 20
MAX_THREADS = 64

Command = Callable[..., Any]


def input_option(required: bool = True) -> Callable[[Command], Command]:
    return click.option("--input", "source", type=FILE, required=required, help="The file to send.")


def output_option(required: bool = True) -> Callable[[Command], Command]:
    return click.option("--output", "sink", type=FILE, required=required,
                        help="Where to put what arrives. A file with holes gets the ending "
                             ".partial.")


packet_option = click.option("--packet-bytes", type=int, default=1024, metavar="N",
                             help="Bytes of the file in each packet.")
lead_option = click.option("--lead-time", type=float, default=0.5, metavar="SECONDS",
                           help="The notice that a USRP gets of a burst. Raise it if bursts are "
                                "late.")
threads_option = click.option(
    "--threads", type=int, default=1, metavar="N",
    callback=lambda _, __, count: int(_checks.within("--threads", count, 1, MAX_THREADS)),
    help="Bursts that the receiver decodes side by side. Raise it if there are overflows.")


def waveform_options(command: Callable[..., Any]) -> Callable[..., Any]:
    command = click.option("--pulse", type=click.Choice(["rrc", "half-sine"]),
                           help="[default: rrc]")(command)
    return click.option("--samples-per-symbol", type=int, metavar="N", help="[default: 4]")(command)


def take_waveform(options: Dict[str, Any],
                  stored: Optional[Dict[str, Any]] = None) -> Dict[str, Any]:
    """Remove the waveform's options from a command's. A recording's come next, then defaults."""
    given = {key: options.pop(key) for key in ("samples_per_symbol", "pulse")}
    return {key: (stored or {}).get(key, default) if given[key] is None else given[key]
            for key, default in [("samples_per_symbol", 4), ("pulse", "rrc")]}


def file_packets(source: Path, packet_bytes: int) -> Iterator[bytes]:
    if not source.is_file():
        raise ValueError(f"--input {source} must be a file that exists")
    source.open("rb").close()
    _checks.within("--packet-bytes", packet_bytes, 1, 8000)  # leaves room for all headers
    with about(source):
        check_size(source.stat().st_size, "raise --packet-bytes, or split the file",
                   transfer.size_limit(packet_bytes))
    return transfer.packets(source, packet_bytes)


def packet_sizes(source: Path, packet_bytes: int) -> Dict[int, int]:
    """How many of the file's packets have each length."""
    return transfer.packet_sizes(source.stat().st_size, packet_bytes)


def conclude(sink: Path, reception: FileReception, evidence: Evidence, as_json: bool,
             **more: Any) -> None:
    """Say what arrived, and exit with 1 unless that is the whole file."""
    assembly = reception.assembly
    counts = evidence.counts
    reason = None if reception.whole else evidence.reason()
    if as_json:
        print_json({"format_version": 1, "whole": reception.whole, "bytes": assembly.size,
                    "bytes_received": assembly.bytes_received, "packets": assembly.expected,
                    "packets_received": assembly.received, "missing": assembly.missing(),
                    "foreign_packets": assembly.foreign, "receiver": counts,
                    "cause": reason and reason.cause, **more})
    elif reception.whole:
        click.echo(f"{sink} arrived whole: {assembly.size} bytes in {assembly.received} packets.")
    if assembly.foreign:
        click.echo(f"Warning: left out {assembly.foreign} packets that belong to another file, or "
                   "to none.", err=True)
    if not reception.whole:
        click.echo(_failure(sink, reception, counts, reason), err=True)
        raise SystemExit(1)
    warn_of_losses(evidence)


def tell(sentence: str) -> None:
    click.echo(sentence, err=True)


def warn_of_losses(evidence: Evidence) -> None:
    if lost := radio.losses(evidence.faults):
        click.echo(f"Warning: {lost.sentence}", err=True)


def nothing_arrived(counts: Dict[str, int], reason: Optional[Reason], wanted: str) -> str:
    failed = counts["bad_payload"] + counts["bad_header"]
    lost = f" {reason.sentence}" if reason and reason.cause in radio.LOSSES else ""
    if counts["other_scheme"] > failed:
        return (f"Nothing arrived: {counts['other_scheme']} bursts had a different scheme. "
                f"Both ends need the same one, with the same code or fec.{lost}")
    if counts["delivered"] or counts["other_version"] or not reason:
        return (f"Nothing arrived: bursts were decoded, but no packet of {wanted} came through."
                f"{lost}")
    found = f"{failed} bursts failed their CRC" if failed else "no burst was found"
    return f"Nothing arrived: {found}. {reason.sentence}"


def give_up(evidence: Evidence, wanted: str) -> NoReturn:
    click.echo(nothing_arrived(evidence.counts, evidence.reason(), wanted), err=True)
    raise SystemExit(1)


def _failure(sink: Path, reception: FileReception, counts: Dict[str, int],
             reason: Optional[Reason]) -> str:
    assembly = reception.assembly
    if not assembly.received:
        return nothing_arrived(counts, reason, "a file")
    holes = [str(a) if a == b else f"{a}-{b}" for a, b in assembly.missing()]
    if len(holes) > MAX_HOLES_SHOWN:
        holes[MAX_HOLES_SHOWN:] = ["... (--json lists all)"]
    shown = ", ".join(holes)
    fault = (f"of {assembly.expected} packets, counted from 0, these are missing: {shown}" if holes
             else "all packets came, but the file changed while it was sent")
    message = f"{sink} did NOT arrive whole: {fault}."
    if keeps_partial(sink, reception):
        message += f" What came is in {sink}.partial, with zeros in the holes."
    return f"{message}\n{reason.sentence}" if reason else message
