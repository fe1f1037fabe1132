# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph's samples, opened for a measurement's observers."""
import collections
from typing import Any, Deque, List

import numpy as np
from gnuradio import gr
from spatialmod import _modem
from spatialmod._link.observers import Observer
from spatialmod._link.setup import Setup
from spatialmod._link.sweep import SweepReception

MIN_BURSTS = 32  # for a call of the observers while the sweep goes on


class ObservingSink(gr.sync_block):  # type: ignore[misc]
    """It only synchronises. The observers run in the thread that calls observe()."""

    def __init__(self, setup: Setup, observers: List[Observer]) -> None:
        super().__init__("observing_sink", [np.complex64] * setup.n_rx, None)
        self._n_tx, self._observers = setup.scheme.n_tx, observers
        self._receiver = _modem.new_receiver(setup.scheme, setup.n_rx, **setup.waveform,
                                             inspect=False, observe=True)
        self._bursts: Deque[Any] = collections.deque()
        self.receptions = [SweepReception() for _ in observers]
        self.samples = 0

    def work(self, input_items: Any, output_items: Any) -> int:
        self._bursts.extend(self._receiver.push(np.array(input_items)))
        self.samples += len(input_items[0])
        return len(input_items[0])

    def observe(self, least: int = MIN_BURSTS) -> None:
        if len(self._bursts) >= least:
            found = [self._bursts.popleft() for _ in range(len(self._bursts))]
            bursts = _modem.observations(found, self._n_tx)
            for observer, reception in zip(self._observers, self.receptions):
                for detection in observer(bursts):
                    reception.place(detection)
