# SPDX-License-Identifier: GPL-3.0-or-later
"""The program's settings for a USRP, and what to say of the samples that one lost."""
import collections
import dataclasses
import re
from typing import Dict, Optional, Set

from .. import _checks
from .causes import Reason, joined

LOSSES = "overflow", "underflow", "late", "sequence_error"  # the causes of losses()
FASTER_RECEPTION = ("lower --rate, or raise --threads. On USB, add num_recv_frames=256 to --args, "
                    "and use a USB 3 port")


@dataclasses.dataclass
class Radio:
    args: Optional[str]
    freq: Optional[float]
    rate: Optional[float]
    gain: float
    antenna: Optional[str]
    subdev: Optional[str]
    clock_source: Optional[str]
    time_source: Optional[str]
    lo_offset: Optional[float]
    lead_in: Optional[float] = None
    tail: Optional[float] = None

    @property
    def virtual(self) -> bool:
        return bool(re.search(r"(^|,)\s*type\s*=\s*virtual\s*(,|$)", self.args or ""))

    @property
    def lenient(self) -> bool:
        """Whether it is the virtual USRP with no personality."""
        return self.virtual and "personality" not in self.keys

    @property
    def lossless(self) -> bool:
        """Whether its overflows skip nothing but silence."""
        return self.lenient and "overflow_every" not in self.keys

    @property
    def keys(self) -> Set[str]:
        """Those of `args`."""
        return {pair.partition("=")[0].strip() for pair in (self.args or "").split(",")}

    @property
    def wanted_rate(self) -> float:
        return _checks.within("--rate", 1e6 if self.rate is None else self.rate, 1, 1e12)


def losses(counts: Dict[str, float]) -> Optional[Reason]:
    """What the host or the cable lost, with the remedy, by the counts of either end or of both."""
    counts, found = collections.defaultdict(int, counts), []
    if counts["overflows"]:
        found.append(Reason("overflow", (
            f"The host is too slow: {counts['overflows']} overflows lost "
            f"{counts['overflow_samples']} received samples. To keep up, {FASTER_RECEPTION}.")))
    if counts["late"] or counts["underflows"]:
        # No lead time helps a burst that has begun: only the device's buffer covers a stall.
        remedies = ["lower --rate", *["raise --lead-time"] * (counts["late"] > 0),
                    "on USB add num_send_frames=256 to --args and use a USB 3 port"]
        found.append(Reason("underflow" if counts["underflows"] else "late", (
            f"The device reported {counts['late']} late bursts and {counts['underflows']} "
            f"underflows, so packets were lost: {', or '.join(remedies)}.")))
    if counts["sequence_errors"]:
        found.append(Reason("sequence_error", (
            f"The device reported {counts['sequence_errors']} sequence errors, so samples were "
            "lost on their way to it: check its cable and the network's MTU and buffers, or lower "
            "--rate.")))
    return joined(*found)
