# SPDX-License-Identifier: GPL-3.0-or-later
"""Space shift keying and spatial modulation for GNU Radio.

Make a scheme with scheme(), and hand it to the blocks or to the NumPy functions::

    blocks     bit_mapper  modulator  mimo_channel   detector  bit_demapper
    functions  map_bits    modulate   apply_channel  detect    demap

Bad arguments raise ValueError.
"""
from ._arrays import apply_channel, demap, detect, map_bits, modulate
from ._fading import fading
from ._native import (Fading, Scheme, bit_demapper, bit_mapper, detector, mimo_channel,
                      modulator, simd_path, version as __version__)
from ._schemes import ee_hssk, from_table, gssk, hssk, scheme, ssk
from ._simulate import simulate

__all__ = [
    "Scheme", "scheme", "ssk", "gssk", "hssk", "ee_hssk", "from_table",
    "Fading", "fading",
    "bit_mapper", "modulator", "mimo_channel", "detector", "bit_demapper",
    "map_bits", "modulate", "apply_channel", "detect", "demap",
    "simulate", "simd_path", "__version__",
]
