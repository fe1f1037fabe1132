# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets into a recording, and out of one."""
from pathlib import Path
from typing import Any, Callable, Dict, Iterable, Optional

from .._files.output import lack_of_room, size_text
from .._files.recorder import Recorder, write_samples
from .._files.samples import Recording
from .._native import Scheme
from .diagnosis import Evidence, Tuning
from .progress import Progress, Show, Watch
from .reception import FileReception, Reception
from .streams import Decoder, Sender
from .sweep import Packet

SAMPLE_BYTES = 8


def record(scheme: Scheme, waveform: Dict[str, Any], packets: Iterable[Packet],
           sizes: Dict[int, int], recorder: Recorder, rate: float, frequency: Optional[float],
           show: Show, tell: Callable[[str], None]) -> Dict[str, float]:
    """`sizes` counts the packets of each length. Returns a transmitter's statistics."""
    sender = Sender(scheme, waveform)
    with recorder.writing(rate, frequency, {"scheme": str(scheme), **waveform}) as files:
        size = scheme.n_tx * SAMPLE_BYTES * sender.length(sizes)
        first, last = recorder.data_paths[0], recorder.data_paths[-1]
        names = first if len(files) == 1 else f"{first} to {last}"
        if lack := lack_of_room([Path(file.name) for _, file in files], size / len(files)):
            raise ValueError(f"{names} would take about {size_text(size)}, but {lack}: send a "
                             "smaller file, or lower --samples-per-symbol")
        tell(f"{names} will take about {size_text(size)}.")
        total = sum(sizes.values())
        with show("Sending", lambda: Progress(sender.counts["bursts"], total)):
            for piece in sender.send(packets):
                write_samples(files, piece)
    return sender.counts


def decode(scheme: Scheme, waveform: Dict[str, Any], n_rx: int, recording: Recording,
           sent_rate: Optional[float], reception: Reception, threads: int, watch: Watch,
           tell: Callable[[str], None]) -> Evidence:
    """If the carrier or the sample rate proves to be off, it reads a second time, corrected.

    `sent_rate` is the transmitter's sample rate, if that is known.
    """
    def read_once(tuning: Optional[Tuning]) -> Evidence:
        decoder = Decoder(scheme, waveform, n_rx, recording.rate, threads, tuning)
        evidence = decoder.evidence

        def status() -> Progress:
            packets = reception.progress(evidence.counts)
            notes = [f"{evidence.samples / max(1, recording.samples):.0%} read", packets.note]
            return packets._replace(note=", ".join(filter(None, notes)))

        with watch(status) as interrupted:
            decoder.run((piece.T for piece in recording.pieces()), reception.take)
        evidence.may_search &= not interrupted()
        return evidence

    first = read_once(None)
    if recording.rate and sent_rate is not None:
        first.stated_ratio = recording.rate / sent_rate
    if (isinstance(reception, FileReception) and reception.complete) or not first.tuning:
        return first
    tell(f"{first.describe(first.tuning).sentence} Reading the recording again, corrected.")
    return read_once(first.tuning)
