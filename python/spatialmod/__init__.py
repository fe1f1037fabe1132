# SPDX-License-Identifier: GPL-3.0-or-later
"""Space shift keying and spatial modulation for GNU Radio.

Make a scheme with scheme(), and hand it to the blocks or to the NumPy functions::

    blocks     bit_mapper  modulator  mimo_channel   detector  bit_demapper
    functions  map_bits    modulate   apply_channel  detect    demap

Under a trellis, trellis_encoder and viterbi_decoder (trellis_encode, viterbi) take the two
ends. soft_detector (llr) gives LLRs for a decoder of your own.

Over the air, burst_framer (frame) follows the modulator, and burst_synchroniser (synchronise)
goes before the detector. radio_channel (apply_radio_channel) stands in for the radios.

burst_transmitter and burst_receiver (transmit, receive) are a whole modem for packets. They and
simulate take a scheme with fec, an LDPC code. The codes alone are ldpc_encode and ldpc_decode,
and for gr-fec's blocks ldpc_encoder and ldpc_decoder.

Schemes and fading models are values: they compare by content, hash and pickle. Bad arguments
raise ValueError.
"""
from . import _blocks, _help, _native, _values
from . import _grc  # noqa: F401 (GRC's definitions call it)
from ._arrays import apply_channel, demap, detect, llr, map_bits, modulate
from ._fading import fading
from ._ldpc import ldpc_decode, ldpc_decoder, ldpc_encode, ldpc_encoder
from ._modem import Burst, Observation, burst_noise_var, frame, receive, synchronise, transmit
from ._native import (Fading, Scheme, arq_receiver, arq_sender, bit_demapper, bit_mapper,
                      burst_framer, burst_monitor, burst_receiver, burst_synchroniser,
                      burst_transmitter, detector, mimo_channel, modulator, soft_detector,
                      trellis_encoder, version as __version__, viterbi_decoder)
from ._radio_channel import apply_radio_channel, radio_channel
from ._schemes import (adapt, dsm, ee_hssk, from_table, gsm, gssk, hssk, qsm, scheme, sm, smx, ssk,
                       stbc_sm, tabu, tabu_codebook, tc_ssk, with_code, with_fec)
from ._simulate import simulate
from ._theory import least_power, mutual_information, pairwise_error, union_bound
from ._trellis import search_code, trellis_encode, viterbi
from ._usrp import usrp_setup

__all__ = [
    "Scheme", "scheme", "ssk", "gssk", "hssk", "ee_hssk", "from_table",
    "tc_ssk", "with_code", "search_code", "sm", "gsm", "smx", "tabu", "tabu_codebook", "adapt",
    "qsm", "stbc_sm", "dsm",
    "with_fec", "ldpc_encode", "ldpc_decode", "ldpc_encoder", "ldpc_decoder",
    "Fading", "fading",
    "bit_mapper", "modulator", "mimo_channel", "detector", "bit_demapper",
    "map_bits", "modulate", "apply_channel", "detect", "demap",
    "trellis_encoder", "viterbi_decoder", "soft_detector", "trellis_encode", "viterbi", "llr",
    "burst_transmitter", "burst_receiver", "burst_monitor", "radio_channel", "usrp_setup",
    "transmit", "receive", "Burst", "apply_radio_channel", "burst_noise_var",
    "burst_framer", "burst_synchroniser", "frame", "synchronise", "Observation",
    "arq_sender", "arq_receiver",
    "simulate", "union_bound", "pairwise_error", "mutual_information", "least_power",
    "simd_path", "__version__",
]


def simd_path() -> str:
    """Return the vector path in use: "generic", "avx2" or "avx512". SPATIALMOD_SIMD sets it."""
    return str(_native.simd_path())


_values.extend()
_blocks.extend()
_help.extend({name: globals()[name] for name in __all__})
