# SPDX-License-Identifier: GPL-3.0-or-later
"""A Burst Receiver with what it takes to say why its packets did not arrive."""
from typing import Any, Dict, Optional

from gnuradio import gr
from spatialmod import Scheme
from spatialmod._link.causes import Causes
from spatialmod._link.diagnosis import Evidence
from spatialmod._link.reception import Reception
from spatialmod._native import Survey

from .. import _native
from . import graphs
from .device import Usrp


class Capture:
    """Hands what a receiver decodes to `reception`. `settings` are further ones of the receiver."""

    def __init__(self, scheme: Scheme, waveform: Dict[str, Any], n_rx: int, reception: Reception,
                 **settings: Any) -> None:
        self._scheme, self._waveform, self._n_rx = scheme, waveform, n_rx
        self.receiver = _native.burst_receiver(scheme, n_rx, **waveform, **settings)
        self._survey, self._causes = Survey(n_rx), Causes()
        self._survey_sink = _native.survey_sink(self._survey)
        self._needs_status = reception.needs_status
        self.listener = graphs.Listener(lambda each: reception.take(graphs.MessageFields(each)))
        self._status = graphs.Listener(lambda each: self._causes.take(graphs.MessageFields(each)))

    def connect(self, graph: gr.top_block, source: Any, packets: Any = None) -> None:
        """`packets` is the block that gives them, if that is not the receiver."""
        self._source = source
        graphs.connect_all(graph, source, self.receiver, self._n_rx)
        graphs.connect_all(graph, source, self._survey_sink, self._n_rx)
        graph.msg_connect(self.receiver, "status", self._status, "in")
        graph.msg_connect(packets or self.receiver, "packets", self.listener, "in")
        if self._needs_status:
            graph.msg_connect(self.receiver, "status", self.listener, "in")

    @property
    def counts(self) -> Dict[str, int]:
        return {key: n for key, n in self.receiver.statistics().items() if key != "end_time"}

    def finish(self, device: Optional[Usrp], rate: Optional[float] = None) -> Evidence:
        """Once the flowgraph has stopped. `rate` is for a link without a device."""
        self._status.drain()
        self.listener.drain()
        if self.listener.failure:
            raise self.listener.failure
        return Evidence(self._scheme, self._waveform, device.rate if device else rate, self._survey,
                        self._causes, self.counts, self._source.nitems_written(0) if device else 0,
                        device.faults(self.receiver) if device else {})
