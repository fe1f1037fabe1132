# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets through a USRP, or through a link and back."""
import time
import warnings
from typing import Any, Dict, Iterator, Optional, Tuple

from gnuradio import gr
from spatialmod import Scheme
from spatialmod._link.diagnosis import Evidence
from spatialmod._link.progress import Progress, Show, Watch
from spatialmod._link.radio import FASTER_RECEPTION, Radio
from spatialmod._link.reception import FileReception, Reception
from spatialmod._link.sweep import Packet

from . import arq, graphs
from .capture import Capture
from .device import Usrp
from .link import Link

MAX_UNREAD = 1  # seconds of samples at the timeout


def send(scheme: Scheme, waveform: Dict[str, Any], packets: Iterator[Packet], total: int,
         radio: Radio, lead_time: float, show: Show) -> Dict[str, float]:
    """Returns the transmitter's statistics."""
    graph = gr.top_block()
    device = Usrp(radio, n_tx=scheme.n_tx)
    transmitter = device.timed_transmitter(graph, scheme, waveform, lead_time)

    def progress() -> Progress:
        counts = transmitter.statistics()
        return Progress(counts["bursts"], total, f"{counts['late']} late" if counts["late"] else "")

    with device.running(graph), show("Sending", progress):
        graphs.feed(transmitter, packets, lambda: transmitter.statistics()["bursts"], device.watch)
        device.await_air()
        device.await_reports()
    return transmitter.statistics()


def listen(scheme: Scheme, waveform: Dict[str, Any], n_rx: int, radio: Radio, reception: Reception,
           timeout: float, threads: int, watch: Watch) -> Evidence:
    """`watch` surrounds the time from the first sample on."""
    graph, device = gr.top_block(), Usrp(radio, n_rx=n_rx)
    capture = Capture(scheme, waveform, n_rx, reception, threads=threads, live=not radio.lenient)
    capture.connect(graph, device.source)
    with device.running(graph):
        graphs.wait_until(lambda: device.source.nitems_written(0), device.watch)
        with watch(lambda: reception.progress(capture.counts)) as interrupted:
            await_packets(device, reception, timeout, capture)
    evidence = capture.finish(device)
    evidence.may_search = not interrupted()
    return evidence


def await_packets(device: Usrp, reception: Reception, timeout: float, capture: Capture) -> None:
    count, since, first = 0, time.monotonic(), device.source.nitems_written(0)
    while not (reception.complete or capture.listener.failure):
        time.sleep(graphs.POLL_SECONDS)
        now, read = time.monotonic(), device.source.nitems_written(0)
        if reception.received > count:
            count, since, first = reception.received, now, read
        if now - since >= timeout:
            if not device.faults(capture.receiver)["overflows"]:
                _warn_of_lag(now - since, (read - first) / device.rate)
            return
        try:
            device.watch()
        except ValueError as stall:
            if not count:
                raise
            warnings.warn(str(stall))  # what has come is kept
            return


def _warn_of_lag(waited: float, read: float) -> None:
    """Both are seconds. Samples can wait in a deep buffer with no overflow to tell of it."""
    if read < waited - MAX_UNREAD:
        warnings.warn(f"in the last {waited:.0f} s the host read only {read / waited:.0%} of the "
                      f"samples. To keep up, {FASTER_RECEPTION}")


def loop_back(link: Link, radio: Radio, packets: Iterator[bytes], total: int,
              reception: FileReception, loss: Optional[float], threads: int,
              show: Show) -> Tuple[Evidence, Dict[str, float], Optional[arq.Arq]]:
    """With a `loss`, even of 0, it runs ARQ. Returns the transmitter's statistics too."""
    graph, setup = gr.top_block(), link.setup
    capture = Capture(setup.scheme, setup.waveform, setup.n_rx, reception, threads=threads,
                      combine=0 if loss is None else arq.WINDOW,
                      live=radio.args is not None and not radio.lenient)
    receiver = capture.receiver
    transmitter, source = (link.simulate if radio.args is None else link.open)(graph, radio)
    graph.msg_connect(receiver, "feedback", transmitter, "feedback")
    timeout = 0.25 + (2 * link.lead_time if link.device else 0)
    repeater = None if loss is None else arq.Arq(graph, transmitter, receiver, timeout, loss,
                                                 setup.seed)
    capture.connect(graph, source, repeater and repeater.receiver)
    with (link.device.running if link.device else graphs.running)(graph), show(
            "Receiving", lambda: reception.progress(capture.counts, total)):
        if repeater:
            repeater.send(packets, link.watch)
        else:
            graphs.feed(transmitter, packets, lambda: transmitter.statistics()["bursts"],
                        link.watch)
            link.flush(graph, transmitter, receiver)
    return capture.finish(link.device, radio.rate), transmitter.statistics(), repeater
