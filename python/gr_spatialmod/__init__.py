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

All but the blocks and usrp_setup are those of the package spatialmod, whose help says more.
"""
import json as _json
import sys as _sys
from pathlib import Path as _Path

import spatialmod as _library
from spatialmod import *  # noqa: F401, F403
from spatialmod import _help

from . import _blocks, _native
from . import _grc  # noqa: F401 (GRC's definitions call it)
from ._fec import ldpc_decoder, ldpc_encoder
from ._native import (arq_receiver, arq_sender, bit_demapper, bit_mapper, burst_framer,
                      burst_monitor, burst_receiver, burst_synchroniser, burst_transmitter,
                      detector, mimo_channel, modulator, soft_detector, trellis_encoder,
                      viterbi_decoder)
from ._radio_channel_block import radio_channel
from ._readout import readout
from ._usrp import usrp_setup

if _library._native.build != _native.build:
    raise ImportError(
        f"the package spatialmod in {_Path(_library.__file__).parent} is {_library._native.build}, "
        f"and these blocks need their own, {_native.build}: remove that copy, as with pip "
        "uninstall spatialmod")

__all__ = [
    "bit_mapper", "modulator", "mimo_channel", "detector", "bit_demapper",
    "trellis_encoder", "viterbi_decoder", "soft_detector", "ldpc_encoder", "ldpc_decoder",
    "burst_transmitter", "burst_receiver", "burst_monitor", "radio_channel", "usrp_setup",
    "burst_framer", "burst_synchroniser", "arq_sender", "arq_receiver", "readout",
]

_blocks.extend()
_help.extend({name: globals()[name] for name in __all__},
             _json.loads(_Path(__file__).with_name("_block_help.json").read_text()))
__all__ += _library.__all__

# Pickles of earlier releases look for the library's modules under this package.
for _name in [name for name in _sys.modules if name.startswith("spatialmod._")]:
    _sys.modules.setdefault(f"gnuradio.{_name}", _sys.modules[_name])
