# SPDX-License-Identifier: GPL-3.0-or-later
"""Space shift keying and spatial modulation, on NumPy arrays. It needs no GNU Radio.

Make a scheme with scheme(), and hand it to the functions::

    a link       map_bits  modulate  apply_channel  detect  demap
    on the air   frame  apply_radio_channel  synchronise
    for packets  transmit  receive

Under a trellis, trellis_encode and viterbi take the two ends. llr gives LLRs for a decoder of
your own, such as ldpc_decode.

simulate gives the error rates of an ideal receiver, measure those of the whole modem, and plot
draws either. read_recording loads samples, and diagnose says why they do not decode.

Schemes and fading models are values: they compare by content, hash and pickle. Bad arguments
raise ValueError. gnuradio.spatialmod has all of this, and the blocks.
"""
from . import _help, _native, _values
from ._arrays import apply_channel, demap, detect, llr, map_bits, modulate
from ._design import describe
from ._fading import fading
from ._files.records import read_records, write_records
from ._ldpc import ldpc_decode, ldpc_encode
from ._link.diagnosis import Diagnosis
from ._link.measure import measure
from ._link.streams import diagnose, retune
from ._modem import Burst, Observation, burst_noise_var, frame, receive, synchronise, transmit
from ._native import Fading, Scheme, version as __version__
from ._plot import plot
from ._radio_channel import apply_radio_channel
from ._recordings import Recording, read_recording, write_recording
from ._schemes import (adapt, dsm, ee_hssk, from_table, gsm, gssk, hssk, qsm, scheme, sm, smx, ssk,
                       stbc_sm, tabu, tabu_codebook, tc_ssk, with_code, with_fec)
from ._simulate import simulate
from ._theory import capacity, least_power, mutual_information, pairwise_error, union_bound
from ._trellis import search_code, trellis_encode, viterbi

__all__ = [
    "Scheme", "scheme", "ssk", "gssk", "hssk", "ee_hssk", "from_table",
    "tc_ssk", "with_code", "search_code", "sm", "gsm", "smx", "tabu", "tabu_codebook", "adapt",
    "qsm", "stbc_sm", "dsm", "describe",
    "with_fec", "ldpc_encode", "ldpc_decode",
    "Fading", "fading",
    "map_bits", "modulate", "apply_channel", "detect", "demap",
    "trellis_encode", "viterbi", "llr",
    "transmit", "receive", "Burst", "apply_radio_channel", "burst_noise_var",
    "frame", "synchronise", "Observation",
    "read_recording", "write_recording", "Recording", "diagnose", "Diagnosis", "retune",
    "simulate", "measure", "plot", "read_records", "write_records",
    "union_bound", "pairwise_error", "mutual_information", "capacity", "least_power",
    "simd_path", "__version__",
]


def simd_path() -> str:
    """Return the vector path in use: "generic", "avx2" or "avx512". SPATIALMOD_SIMD sets it."""
    return str(_native.simd_path())


_values.extend()
_help.extend({name: globals()[name] for name in __all__})
