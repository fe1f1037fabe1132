// SPDX-License-Identifier: GPL-3.0-or-later
// The priors that trade rate against power best on an alphabet of antenna patterns.
//
// Chang, Lin and Chung, equation (15): P(x) is proportional to beta^weight(x). Rate and
// power both grow with beta, from the lightest words alone (0) to equal priors (1).
#pragma once

#include "scheme/coset.h"

typedef struct {
    double beta;
    double rate;
    double power;
} spm_tradeoff;

// The weight of the lightest word. The coset must not be empty.
size_t spm_lightest_weight(const spm_coset* coset);

spm_tradeoff spm_tradeoff_at(const spm_coset* coset, double beta);

// The least power with at least this rate; beta is 1 if the rate is out of reach.
spm_tradeoff spm_least_power(const spm_coset* coset, double rate);

// The highest rate with at most this power; beta is 0 if the power is out of reach.
spm_tradeoff spm_highest_rate(const spm_coset* coset, double power);
