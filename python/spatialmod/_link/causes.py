# SPDX-License-Identifier: GPL-3.0-or-later
"""The causes that a receiver names for its failed bursts, and what to say of them."""
import collections
import statistics
from typing import Any, Counter, DefaultDict, Deque, Mapping, NamedTuple, Optional, Tuple

# The keys of a receiver's status, and "data". A value that the burst lacks is None.
Fields = Mapping[str, Any]

KEPT = 1000  # values of each kind

_SENTENCES = {
    "low_snr": "The SNR is too low: it is {value:.1f} dB. Raise the gain, or use a sturdier scheme "
               "or fec.",
    "clipping": "The input is clipping: {value:.1%} of the values on receive {antennas} are at "
                "full scale. Lower the gain.",
    "rate_offset": "The sample rate is {value:+.0f} ppm off the transmitter's, where 200 is the "
                   "limit. Give both ends a rate that both devices have.",
    "late_echo": "An echo lies {size:.0f} symbols from the main path, past the equaliser's limit. "
                 "Lower the symbol rate, or check that the channels are in step.",
    "interference": "There is interference at {value:+.0f} dB against the signal. Use another "
                    "frequency, or more receive antennas.",
    "dead_rx_antenna": "Dead receive {antennas}: the rest have an SNR of {value:.1f} dB, which is "
                       "not enough without. Check the cable, --antenna and --subdev.",
    "dead_tx_antenna": "Dead transmit {antennas}, at {value:.0f} dB against the strongest. Check "
                       "the cable, --antenna and --subdev.",
    "alike_antennas": "Transmit {antennas} look alike: their channels' correlation is {value:.2f}, "
                      "so the receiver cannot tell them apart. Move them apart, or add a "
                      "reflector.",
    "fast_channel": "The channel changes too fast, from Doppler or phase noise: within the "
                    "preamble and header by {value:.0f} dB against the signal. Raise the symbol "
                    "rate, or use a sturdier scheme or fec.",
    "cut_short": "The bursts break off after {value:.0%} of their length: samples were lost at one "
                 "end, or a stronger signal covers the rest. Look for overflows and underflows.",
    "disturbance": "The bursts begin well, and then the noise rises by {value:.0f} dB: from bursts "
                   "of interference, lost samples, or a channel that moves too fast.",
}


class Reason(NamedTuple):
    cause: str
    sentence: str


def joined(*reasons: Optional[Reason]) -> Optional[Reason]:
    """The first one's cause, with the sentences of all."""
    given = [reason for reason in reasons if reason]
    return Reason(given[0].cause, "\n".join(each.sentence for each in given)) if given else None


def name_antennas(numbers: Tuple[int, ...]) -> str:
    *first, last = map(str, numbers or (0,))
    return f"antennas {', '.join(first)} and {last}" if first else f"antenna {last}"


class Causes:
    """Gathers them from a receiver's records."""

    def __init__(self) -> None:
        self._counts: Counter[str] = collections.Counter()
        self._values: DefaultDict[str, Deque[float]] = collections.defaultdict(
            lambda: collections.deque(maxlen=KEPT))
        self._antennas: DefaultDict[str, Counter[Tuple[int, ...]]] = collections.defaultdict(
            collections.Counter)

    def take(self, burst: Fields) -> None:
        cause = burst["cause"]
        if cause and cause != "overflow":  # which the receiver's counts tell in full
            self._counts[cause] += 1
            self._values[cause].append(burst["cause_value"])
            self._antennas[cause][tuple(burst["cause_antennas"])] += 1

    @property
    def rate_offset(self) -> float:
        """The share by which the receiver's sample rate is too high; 0 if no burst shows one."""
        return 1e-6 * statistics.median(self._values["rate_offset"] or [0.0])

    def commonest(self) -> Optional[Reason]:
        """A low SNR is what the receiver says when it finds no fault, so it counts for less."""
        if not self._counts:
            return None
        cause = max(self._counts, key=lambda name: self._counts[name] / (1 + (name == "low_snr")))
        value = statistics.median(self._values[cause])
        return Reason(cause, _SENTENCES[cause].format(
            value=value, size=statistics.median(abs(each) for each in self._values[cause]),
            antennas=name_antennas(self._antennas[cause].most_common(1)[0][0])))
