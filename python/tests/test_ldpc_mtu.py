# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-fec's blocks size their buffers by the MTU, and the LDPC definitions pad frames upwards."""
import numpy as np
import pmt
import pytest
from gnuradio import blocks, fec, gr, spatialmod
from gnuradio.spatialmod import _native

from arq_support import unread
from ldpc_support import RATES
from support import finish, pdu, post, random_bits, stored, tag, tags_of


def through(pairs):
    """Gives each async block its messages, and returns what each made of them."""
    graph, stores = gr.top_block(), [blocks.message_debug() for _ in pairs]
    for (block, messages), store in zip(pairs, stores):
        graph.msg_connect(block, "out", store, "store")
        post(block, "in", *messages, last=True)
    finish(graph)
    return [[pmt.to_python(pmt.cdr(each)) for each in stored(store) + unread(store)]
            for store in stores]


def soft(bits):
    return pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(len(bits), (8.0 * bits - 4).tolist()))


def check_async(rate, packed, frames):
    """`frames` has a list of frames for each MTU."""
    pack, unpack = (np.packbits, np.unpackbits) if packed else (np.asarray, np.asarray)
    coded = through([(fec.async_encoder(spatialmod.ldpc_encoder(rate), packed, False, False, mtu),
                      [pdu(pack(bits)) for bits in frames[mtu]]) for mtu in frames])
    decoded = through([(fec.async_decoder(spatialmod.ldpc_decoder(rate), packed, False, mtu=mtu),
                        [soft(unpack(word)) for word in words])
                       for mtu, words in zip(frames, coded)])
    for mtu, found in zip(frames, decoded):
        assert len(found) == len(frames[mtu]), mtu
        for bits, got in zip(frames[mtu], map(unpack, found)):
            assert np.array_equal(got[:len(bits)], bits) and not got[len(bits):].any(), mtu


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("packed", [False, True])
def test_the_async_blocks_pass_frames_up_to_any_mtu(rate, packed):
    """Past the shortest frame, the padding repeats every 1, 2, 3 or 5 bytes."""
    step = 8 if packed else 1
    check_async(rate, packed, {
        mtu: [random_bits(n, n) for n in (step, max(step, 8 * mtu - step), 8 * mtu)]
        for mtu in [1, 2, 20, 21, *range(27, 41), *range(1021, 1026), 1499]})


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("mtu", [1, 27, 1021])
def test_the_tagged_blocks_pass_a_frame_of_the_mtu(rate, mtu):
    bits = random_bits(8 * mtu)
    graph, coded = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b(bits.tolist(), tags=[tag(0, "n", len(bits))]),
                  fec.extended_tagged_encoder(spatialmod.ldpc_encoder(rate), "11", "n", mtu), coded)
    finish(graph)
    source = blocks.vector_source_f([8.0 * bit - 4 for bit in coded.data()],
                                    tags=[tag(0, "n", n) for _, n in tags_of(coded, "n")])
    source.set_min_output_buffer(2**16)
    graph, decoded = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source, fec.extended_tagged_decoder(spatialmod.ldpc_decoder(rate), lentagname="n",
                                                      mtu=mtu), decoded)
    finish(graph)
    assert decoded.data()[:len(bits)] == bits.tolist()


@pytest.mark.parametrize("rate", RATES)
def test_every_mtu_is_raised_to_buffers_that_hold_its_frame(rate):
    """The sizes are worked out as gr-fec's async blocks do, in floating point."""
    encoder, decoder = spatialmod.ldpc_encoder(rate), spatialmod.ldpc_decoder(rate)
    for mtu in range(1, 1501):
        raised = _native.ldpc_mtu(encoder, mtu)
        assert raised == _native.ldpc_mtu(decoder, mtu) and mtu <= raised <= max(35, mtu + 4)
        encoder.set_frame_size(8 * raised)  # the longest that the blocks then let in
        n = encoder.get_output_size()
        assert n <= int(encoder.rate() * raised * 8) and n <= int(raised * 8 / decoder.rate())
        assert int(n * decoder.rate()) == 8 * raised


@pytest.mark.parametrize("mtu", [0, -1, 2**28])
def test_an_mtu_out_of_range_is_refused_before_the_start(mtu):
    with pytest.raises(ValueError, match=f"mtu={mtu} "):
        fec.async_encoder(my_encoder=spatialmod.ldpc_encoder(), packed=True, mtu=mtu)


def test_other_codes_keep_their_mtu():
    assert _native.ldpc_mtu(spatialmod.ldpc_encoder(), 1) == 21
    other = fec.repetition_encoder_make(8, 3)
    fec.tagged_encoder(other, 1, 1, "n", 1)
    assert other.get_input_size() == 8
