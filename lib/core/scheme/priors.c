// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheme/priors.h"

#include <math.h>

size_t spm_lightest_weight(const spm_coset* coset)
{
    size_t weight = 1;
    while (coset->counts[weight] == 0)
        weight++;
    return weight;
}

spm_tradeoff spm_tradeoff_at(const spm_coset* coset, double beta)
{
    // Weights count from the lightest, so that beta = 0 needs no limit.
    const size_t lightest = spm_lightest_weight(coset);
    double total = 0;
    double excess = 0;
    double factor = 1;
    for (size_t weight = lightest; weight <= coset->n_tx && factor > 1e-200; weight++) {
        total += coset->counts[weight] * factor;
        excess += coset->counts[weight] * factor * (double)(weight - lightest);
        factor *= beta;
    }
    excess /= total;
    return (spm_tradeoff){.beta = beta,
                          .rate = log2(total) - (beta > 0 ? excess * log2(beta) : 0),
                          .power = (double)lightest + excess};
}

// The point at which the power, or else the rate, is nearest to the target.
static spm_tradeoff solve(const spm_coset* coset, bool for_power, double target)
{
    spm_tradeoff low = spm_tradeoff_at(coset, 0);
    spm_tradeoff high = spm_tradeoff_at(coset, 1);
    if ((for_power ? low.power : low.rate) >= target - 1e-12)
        return low;
    if ((for_power ? high.power : high.rate) <= target + 1e-12)
        return high;
    for (int step = 0; step < 60; step++) {
        const spm_tradeoff middle = spm_tradeoff_at(coset, (low.beta + high.beta) / 2);
        if ((for_power ? middle.power : middle.rate) < target)
            low = middle;
        else
            high = middle;
    }
    return high;
}

spm_tradeoff spm_least_power(const spm_coset* coset, double rate)
{
    return solve(coset, false, rate);
}

spm_tradeoff spm_highest_rate(const spm_coset* coset, double power)
{
    return solve(coset, true, power);
}
