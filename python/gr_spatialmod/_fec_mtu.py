# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes room for the LDPC definitions' padding in gr-fec's tagged and async blocks.

Those blocks size their buffers by the MTU and the rate, and the async encoder then writes a padded
frame past the end. A definition is never told the MTU, so it can neither keep within it nor refuse
it. The only place that sees both is the block's constructor, which is therefore wrapped.
"""
import functools
import importlib
from numbers import Integral
from typing import Any

from . import _native

# The place of `mtu` among each constructor's arguments. The definition is the first.
_MTU_PLACES = {"async_encoder": 4, "async_decoder": 3, "tagged_encoder": 4, "tagged_decoder": 4}


def _wrap(block: type, side: type, key: str, place: int) -> None:
    construct = getattr(block, "__init__")

    @functools.wraps(construct)
    def __init__(self: Any, *values: Any, **named: Any) -> None:
        arguments = list(values)
        definition = values[0] if values else named.get(key)
        mtu = values[place] if len(values) > place else named.get("mtu")
        # The default MTU needs no padding, and gr-fec reports arguments of the wrong type.
        if isinstance(definition, side) and isinstance(mtu, Integral) and abs(int(mtu)) < 2**31:
            raised = _native.ldpc_mtu(definition, int(mtu))
            if len(values) > place:
                arguments[place] = raised
            else:
                named["mtu"] = raised
        construct(self, *arguments, **named)

    setattr(block, "__init__", __init__)


@functools.lru_cache(maxsize=None)
def install() -> None:
    """Import gr-fec, and wrap its constructors. Other codes' blocks are made as before."""
    fec = importlib.import_module("gnuradio.fec")
    for name, place in _MTU_PLACES.items():
        side = name.partition("_")[2]
        _wrap(getattr(fec, name), getattr(fec, f"generic_{side}"), f"my_{side}", place)
