# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst modem on NumPy arrays."""
from __future__ import annotations

import reprlib
import types
import warnings
from typing import Any, Dict, Iterable, List, Literal, Optional, Tuple, Union, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native, _schemes
from ._checks import Array
from ._schemes import SchemeLike

Packet = Union[bytes, bytearray, memoryview, Array]


class Burst(types.SimpleNamespace):
    """A burst that receive() found.

    `data` is the packet if `outcome` is "delivered", and otherwise None. The other attributes
    are the keys of burst_receiver's status message, with None for one that it would leave out.
    """

    data: Optional[bytes]
    outcome: str

    def __init__(self, **fields: Any) -> None:
        super().__init__(**fields)


class Observation(Burst):
    """A burst that synchronise() found: y = h x + white noise, and a Burst's attributes.

    y          (rows, n): a row for each receive antenna, or in echoes for each transmit antenna
    h          (count, rows, n_tx): a matrix for every `coherence` samples
    noise_var  1, the variance of the noise in y and in `samples`
    position   the codewords that the framer sent before this burst
    gap        those of them that are missing since the last record
    fields     the keywords of the constructor, which become these attributes

    For an equaliser of your own, with x as zeros outside the payload:

        samples[:, i] = sum over k of taps[k] @ (x * scrambler)[:, i - k] + white noise

    samples    (rows, n + len(taps) - 1), with the timing and the carrier put right
    taps       (span, rows, n_tx), a symbol apart
    scrambler  (n,): the power of j that the transmitter multiplied each channel use by

    `data` is None for a burst from frame(). One from transmit() has the packet there, if our own
    decoder finds it.
    """

    y: Array
    h: Array
    coherence: int


@overload
def transmit(scheme: SchemeLike, packets: Iterable[Packet], *, samples_per_symbol: int = ...,
             pulse: str = ..., amplitude: float = ...,
             return_starts: Literal[False] = ...) -> Array: ...


@overload
def transmit(scheme: SchemeLike, packets: Iterable[Packet], *, samples_per_symbol: int = ...,
             pulse: str = ..., amplitude: float = ...,
             return_starts: Literal[True]) -> Tuple[Array, Array]: ...


def transmit(scheme: SchemeLike, packets: Iterable[Packet], *, samples_per_symbol: int = 4,
             pulse: str = "rrc", amplitude: float = 0.7, return_starts: bool = False) -> Any:
    """Return the samples (n_tx, n) of a burst for each packet, back to back.

    They are those of a burst_transmitter, with sequence numbers from 0. With `return_starts`,
    return (x, starts): the sample at which each burst begins, its leading silence included.
    """
    x, starts = _native.transmit(_schemes.scheme(scheme), _packets(packets),
                                 *checked_waveform(samples_per_symbol, pulse),
                                 _checks.real("amplitude", amplitude))
    return (x, starts) if return_starts else x


def receive(scheme: SchemeLike, y: ArrayLike, *, samples_per_symbol: int = 4, pulse: str = "rrc",
            sample_rate: float = 1, combine: int = 0, inspect: bool = True,
            threads: int = 1) -> List[Burst]:
    """Return a record for each burst that a burst_receiver finds in y, (n_rx, n).

    A sample that is not finite is read as 0. `sample_rate` sets the units of frequency_offset
    and rx_time. Up to `combine` failed packets are kept, and combined with later copies.
    Without `inspect` the records have no points, echo profile or cause, which saves time.
    """
    return [Burst(**fields) for fields in _receive(
        scheme, y, samples_per_symbol, pulse, sample_rate, combine, inspect, threads, False)]


def frame(scheme: SchemeLike, payloads: Iterable[ArrayLike], *, samples_per_symbol: int = 4,
          pulse: str = "rrc", amplitude: float = 0.7, return_starts: bool = False) -> Any:
    """Return the samples (n_tx, n) of a burst for each array of symbols, back to back.

    They are those of a burst_framer, and synchronise() opens them. `return_starts` is that of
    transmit().
    """
    scheme = _schemes.scheme(scheme)
    if not np.iterable(payloads) or isinstance(payloads, np.ndarray) and payloads.ndim != 3:
        raise ValueError(f"payloads is {reprlib.repr(payloads)}: it must be a list of arrays "
                         "(n_tx, n), such as [x]")
    x, starts = _native.frame(
        scheme, [_symbols(f"payloads[{i}]", each, scheme) for i, each in enumerate(payloads)],
        *checked_waveform(samples_per_symbol, pulse), _checks.real("amplitude", amplitude))
    return (x, starts) if return_starts else x


def synchronise(scheme: SchemeLike, y: ArrayLike, *, samples_per_symbol: int = 4,
                pulse: str = "rrc", sample_rate: float = 1, inspect: bool = True,
                threads: int = 1) -> List[Observation]:
    """Return the observations of each burst that a burst_synchroniser opens in y, (n_rx, n).

    Give a record b to a detector, as in detect(scheme, b.y, b.h, b.noise_var,
    coherence=b.coherence). The bursts may be from frame() or from transmit(). One whose header
    fails has no record, so b.sequence skips it. One of another scheme brings a warning.
    """
    scheme = _schemes.scheme(scheme)
    found = _receive(scheme, y, samples_per_symbol, pulse, sample_rate, 0, inspect, threads, True)
    for message in {fields["message"] for fields in found} - {None}:
        warnings.warn(message, stacklevel=2)
    return observations(found, scheme.n_tx)


def observations(found: List[Dict[str, Any]], n_tx: int) -> List[Observation]:
    """From what a receiver that observes has given."""
    return [_observation(fields, n_tx) for fields in found if "y" in fields]


def _observation(fields: Dict[str, Any], n_tx: int) -> Observation:
    n, span = len(fields["scrambler"]), fields.pop("span")
    y = fields["y"].reshape(-1, n)
    return Observation(**{
        **fields, "y": y, "h": fields["h"].reshape(-1, len(y), n_tx), "noise_var": 1.0,
        "samples": fields["samples"].reshape(-1, n + span - 1),
        "taps": fields["taps"].reshape(-1, span, n_tx).swapaxes(0, 1)})


def _symbols(name: str, x: ArrayLike, scheme: _native.Scheme) -> Array:
    array = _checks.samples(name, x, "(n_tx, n), as modulate() gives it", 2)
    if len(array) != scheme.n_tx:
        _checks.transposed(name, array, scheme.n_tx)
        raise ValueError(f"{name} has shape {array.shape}: for {scheme} it must have "
                         f"n_tx={scheme.n_tx} rows")
    return array


def received(y: ArrayLike) -> Array:
    """Return a receiver's input as the core takes it."""
    array = _checks.shaped("y", _checks.numeric("y", y),
                           "(n_rx, n); for one antenna, pass y[np.newaxis]", 2)
    if not 1 <= len(array) <= _native.MAX_RX:
        hint = ": pass y.T" if 1 <= array.shape[1] <= _native.MAX_RX else ""
        raise ValueError(f"y has shape {array.shape}, but must be (n_rx, n), with a row for each "
                         f"of 1 to {_native.MAX_RX} antennas{hint}")
    with np.errstate(over="ignore", invalid="ignore"):
        return np.require(array, np.complex64, ["C", "A"])


def new_receiver(scheme: SchemeLike, n_rx: int, samples_per_symbol: int, pulse: str,
                 sample_rate: float = 1, combine: int = 0, inspect: bool = True, threads: int = 1,
                 observe: bool = False) -> Any:
    return _native.Receiver(
        _schemes.scheme(scheme), n_rx, *checked_waveform(samples_per_symbol, pulse),
        _checks.real("sample_rate", sample_rate), _checks.whole("combine", combine),
        bool(inspect), _checks.whole("threads", threads), observe)


def new_transmitter(scheme: SchemeLike, samples_per_symbol: int, pulse: str,
                    amplitude: float = 0.7) -> Any:
    return _native.Transmitter(
        _schemes.scheme(scheme), *checked_waveform(samples_per_symbol, pulse),
        _checks.real("amplitude", amplitude))


def _receive(scheme: SchemeLike, y: ArrayLike, *settings: Any) -> List[Dict[str, Any]]:
    array = received(y)
    receiver = new_receiver(scheme, len(array), *settings)
    return [*receiver.push(array), *receiver.finish()]


def burst_noise_var(scheme: SchemeLike, snr_db: ArrayLike, *, samples_per_symbol: int = 4,
                    pulse: str = "rrc", amplitude: float = 0.7) -> Any:
    """Return the noise variance per sample that gives transmit()'s bursts an SNR.

    That is the SNR per symbol and receive antenna, in a channel of unit mean gain. The bursts'
    mean power per sample is the value at 0 dB, divided by `samples_per_symbol`.
    """
    transmitter = new_transmitter(scheme, samples_per_symbol, pulse, amplitude)
    return _checks.each("snr_db", snr_db, transmitter.noise_var)


def checked_waveform(samples_per_symbol: int, pulse: str) -> Tuple[int, str]:
    return (_checks.whole("samples_per_symbol", samples_per_symbol),
            _checks.choice("pulse", pulse, ["rrc", "half-sine"]))


def _packets(packets: Any) -> List[bytes]:
    if isinstance(packets, (str, bytes, bytearray, memoryview)) or not np.iterable(packets):
        raise ValueError(f"packets is {reprlib.repr(packets)}: it must be a list of bytes, such "
                         "as [b'hello']")
    return [_packet(f"packets[{i}]", packet) for i, packet in enumerate(packets)]


def _packet(name: str, packet: Any) -> bytes:
    is_vector = isinstance(packet, np.ndarray) and packet.dtype == np.uint8 and packet.ndim == 1
    if not (is_vector or isinstance(packet, (bytes, bytearray, memoryview))):
        raise ValueError(f"{name} is {reprlib.repr(packet)}: a packet must be bytes, or a vector "
                         "of uint8" + ("; encode() a str" if isinstance(packet, str) else ""))
    data = bytes(packet)
    if len(data) > _native.MAX_PACKET_BYTES:
        raise ValueError(f"{name} has {len(data)} bytes: the limit is "
                         f"{_native.MAX_PACKET_BYTES}, so split it")
    return data
