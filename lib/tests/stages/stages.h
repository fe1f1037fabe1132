// SPDX-License-Identifier: GPL-3.0-or-later
// Each stage of the burst modem alone, against a closed form or a plain model.
#pragma once

#include "../support.h"

// Each runs the tests of a file, and returns how many failed.
int run_air_tests(void);
int run_solver_tests(void);
int run_acquire_tests(void);
int run_training_tests(void);
int run_demodulate_tests(void);
int run_inspect_tests(void);
int run_deliver_tests(void);
int run_device_report_tests(void);
int run_segment_tests(void);

// It fails on NaN too.
#define assert_between(value, low, high)                                                 \
    do {                                                                                 \
        const double found_ = (value);                                                   \
        if (!(found_ >= (low) && found_ <= (high)))                                      \
            fail_msg("%s is %g, outside %g to %g", #value, found_, (double)(low),        \
                     (double)(high));                                                    \
    } while (0)

#define assert_near(value, truth, tolerance)                                             \
    assert_between(value, (truth) - (tolerance), (truth) + (tolerance))
