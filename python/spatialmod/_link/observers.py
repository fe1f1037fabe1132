# SPDX-License-Identifier: GPL-3.0-or-later
"""What a measurement makes of the synchroniser's observations: packets by another detector, or
the taps."""
import functools
from typing import Callable, List

import numpy as np

from .. import _native
from .._modem import Observation
from .._native import Scheme
from .._pieces import Detector
from .sweep import Detection, detection_in

Observer = Callable[[List[Observation]], List[Detection]]


def observers(scheme: Scheme, detectors: List[Detector], taps: bool) -> List[Observer]:
    """One for each detector but the receiver's own, and then perhaps one for the taps."""
    found: List[Observer] = [functools.partial(_detect, scheme, each)
                             for each in detectors if not is_own(each)]
    return found + [_taps] * taps


def is_own(detector: Detector) -> bool:
    return not detector.piece and detector.method in ("", "ml")


def _taps(bursts: List[Observation]) -> List[Detection]:
    """The first rows are those of the pulse's matched filter."""
    return [heard._replace(h=burst.taps[:, :len(heard.antenna_snr_db)].swapaxes(0, 1))
            for burst in bursts if (heard := detection_in(vars(burst)))]


def _detect(scheme: Scheme, detector: Detector, bursts: List[Observation]) -> List[Detection]:
    """The detector is called once for all bursts, or twice if only some have been equalised."""
    packets = [(burst, heard) for burst in bursts if (heard := detection_in(vars(burst)))]
    found = {}
    for rows in sorted({len(burst.y) for burst, _ in packets}):
        own = [(i, burst.y.shape[1] // scheme.tau, burst, heard)
               for i, (burst, heard) in enumerate(packets) if len(burst.y) == rows]
        h = np.concatenate([burst.h[np.arange(n) * scheme.tau // burst.coherence]
                            for _, n, burst, _ in own])
        verdict = detector.decide(scheme, np.hstack([burst.y for _, _, burst, _ in own]), h, 1.0)
        for i, n, _, heard in own:
            data, intact = _native.decode_packet(scheme, verdict[:n], len(heard.data),
                                                 heard.sequence)
            found[i], verdict = heard._replace(delivered=intact, data=data), verdict[n:]
    return [found[i] for i in range(len(packets))]
