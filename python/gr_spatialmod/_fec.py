# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC codes of IEEE 802.11n, for gr-fec's blocks."""
from __future__ import annotations

from typing import Any

from spatialmod import _checks
from spatialmod._ldpc import RATES
from spatialmod._native import ldpc_iterations

from . import _fec_mtu, _native


def ldpc_encoder(rate: str = "1/2", frame_bits: int = 0) -> Any:
    """Return a definition for gr-fec's extended, tagged and async encoders.

    `frame_bits` is for a stream without tags; 0 is one codeword of 1,944 bits. Other frames may
    have any length, and are padded as docs/coding.md describes.
    """
    return _definition(_native.ldpc_encoder, rate, frame_bits)


def ldpc_decoder(rate: str = "1/2", frame_bits: int = 0,
                 iterations: int = ldpc_iterations, scale: float = 1) -> Any:
    """Return the matching definition for gr-fec's decoders.

    `scale` turns the input into LLRs: 1 behind a soft detector, and 2 / variance for +-1 in real
    Gaussian noise.
    """
    return _definition(_native.ldpc_decoder, rate, frame_bits, _int("iterations", iterations),
                       _checks.real("scale", scale))


def _int(name: str, value: Any) -> int:
    return int(_checks.within(name, _checks.whole(name, value), 0, 2**31 - 1))


def _definition(make: Any, rate: str, frame_bits: int, *rest: float) -> Any:
    _fec_mtu.install()  # only now: gr-fec has the result's type, and is slow to import
    return make(_checks.choice("rate", rate, RATES), _int("frame_bits", frame_bits), *rest)
