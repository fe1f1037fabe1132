// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/spatialmod/api.h>
#include <spatialmod/ldpc.h>

#include <string>

namespace gr::spatialmod
{

/*!
 * \brief The LDPC codes of IEEE 802.11n, as a definition for gr-fec's encoder blocks.
 *
 * The tagged and async blocks take frames of any length. Zeros pad one to at least half
 * of the shortest code's k, and to a length that is coded as whole bytes: a multiple of
 * 4, 16, 6 or 20 bits, by rate. The decoder delivers those zeros, and the MTU must hold
 * them: give those blocks their MTU through ldpc_mtu().
 *
 * \param rate "1/2", "2/3", "3/4" or "5/6"
 * \param frame_bits of a stream without tags, which must need no padding; 0 for one
 *        codeword of 1,944 bits
 */
SPATIALMOD_API fec::generic_encoder::sptr ldpc_encoder(const std::string& rate = "1/2",
                                                       int frame_bits = 0);

/*!
 * \brief The matching definition for gr-fec's decoder blocks.
 *
 * \param rate as given to the encoder
 * \param frame_bits as given to the encoder
 * \param iterations the most to run; it stops as soon as the parity checks hold
 * \param scale turns the input into LLRs, ln P(1) / P(0): 1 behind a soft detector,
 *        and 2 / variance for +-1 in real Gaussian noise
 */
SPATIALMOD_API fec::generic_decoder::sptr
ldpc_decoder(const std::string& rate = "1/2", int frame_bits = 0,
             int iterations = SPM_LDPC_ITERATIONS, float scale = 1);

/*!
 * \brief The MTU to give a tagged or async block, so that it holds every padded frame.
 *
 * With less, gr-fec's packed async encoder writes past its buffer, and its decoders
 * throw. Their default of 1,500 suits every rate. Python and GRC apply this by
 * themselves.
 *
 * \param definition the block's; for another code than these the result is `mtu`
 * \param mtu the longest frame in bytes, from 1 to 100,000,000
 */
SPATIALMOD_API int ldpc_mtu(const fec::generic_encoder::sptr& definition, int mtu);
SPATIALMOD_API int ldpc_mtu(const fec::generic_decoder::sptr& definition, int mtu);

} // namespace gr::spatialmod
