// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ports.h"

#include <spatialmod/scheme.h>

#include <vector>

namespace gr::spatialmod
{

//! Follows the channel state in a receiver's tags. H is zero while it is not known.
//! Under a differential scheme, only the noise variance is read.
class channel_state
{
public:
    channel_state(const spm_scheme_info& scheme, size_t n_rx, logger_ptr logger);

    //! Returns whether the tag was channel state.
    bool read(const tag_t& tag);

    //! Call before using the state. Hands it to the core's object if it has changed.
    template <typename T>
    void update(spm_status (*set_channel)(T*, const spm_complex*, double, spm_error*),
                T* object)
    {
        if (!d_known && !d_no_state.made())
            d_no_state(d_logger,
                       "samples arrived with no 'channel_matrix' tag before them on "
                       "input 0, so their output is a guess");
        if (std::exchange(d_changed, false))
            set_channel(object, d_h.data(), d_noise_var, nullptr); // read() checked both
    }

    //! For when the core's object has been given another state.
    void resend() { d_changed = true; }

    //! For a block whose output has the wrong scale without the noise variance.
    void expect_noise_var()
    {
        if ((d_known || d_differential) && !d_noise_known && !d_no_noise_var.made())
            d_no_noise_var(d_logger,
                           "samples arrived with no 'noise_var' tag before them on "
                           "input 0, so they are taken as free of noise");
    }

    double noise_var() const { return d_noise_var; }

private:
    void read_matrix(const tag_t& tag);
    void read_noise_var(const tag_t& tag);

    size_t d_n_rx;
    size_t d_tau;
    bool d_differential;
    logger_ptr d_logger;
    std::vector<gr_complex> d_h;
    double d_noise_var = 0;
    bool d_known = false;
    bool d_noise_known = false;
    bool d_changed = false;
    complaint d_no_state;
    complaint d_no_noise_var;
    complaint d_bad_matrix;
    complaint d_split_codeword;
    complaint d_bad_noise_var;
};

} // namespace gr::spatialmod
