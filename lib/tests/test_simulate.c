// SPDX-License-Identifier: GPL-3.0-or-later
// The simulator with a caller's own detector and channel, and importance sampling.
#include "support.h"

#include <spatialmod/simulate.h>

// Antenna t reaches receive antenna t alone.
static bool draw_cables(uint64_t block, size_t count, spm_complex* h, void* context)
{
    (void)block;
    (void)context;
    for (size_t i = 0; i < 4 * count; i++)
        h[i] = i % 4 == 0 || i % 4 == 3;
    return true;
}

// That is ML on those cables. It stops once *context calls are used up.
static bool take_greater(const spm_detector_call* call, void* context)
{
    for (size_t i = 0; i < call->n; i++)
        call->indices[i] = crealf(call->y[1][i]) > crealf(call->y[0][i]);
    return --*(int*)context > 0;
}

static spm_status simulate(spm_simulation simulation, spm_counts* counts)
{
    spm_scheme* scheme = spm_scheme_create("ssk:n_tx=2", NULL);
    spm_fading* fading =
        spm_fading_create(&(spm_fading_config){2, 2, .model = "rayleigh"}, NULL);
    simulation.scheme = scheme;
    simulation.fading = fading;
    simulation.frame_bits = 100;
    simulation.min_errors = 2000;
    simulation.max_symbols = 10000000;
    simulation.jobs = 1;
    const spm_status status = spm_simulate(&simulation, counts, NULL);
    spm_fading_destroy(fading);
    spm_scheme_destroy(scheme);
    return status;
}

static void hooks_meet_the_q_function(void** state)
{
    (void)state;
    int calls = 1000;
    spm_simulation simulation = {
        .noise_var = 0.25, .draw = draw_cables, .context = &calls};
    spm_counts ours = {0};
    spm_counts own = {0};
    spm_counts stopped = {0};
    assert_int_equal(simulate(simulation, &ours), SPM_OK);
    simulation.detect = take_greater;
    assert_int_equal(simulate(simulation, &own), SPM_OK);
    assert_int_equal(own.bit_errors, ours.bit_errors);
    assert_true(
        fabs((double)own.bit_errors / (double)own.bits / (erfc(sqrt(2)) / 2) - 1) < 0.05);
    calls = 3;
    assert_int_equal(simulate(simulation, &stopped), SPM_CANCELLED);
    assert_in_range(stopped.frames, 1, own.frames - 1);
}

static void importance_sampling_meets_the_closed_form(void** state)
{
    (void)state;
    spm_counts counts = {0};
    assert_int_equal(
        simulate((spm_simulation){.noise_var = 1e-5, .sampling = SPM_IMPORTANCE},
                 &counts),
        SPM_OK);
    const double p = (1 - sqrt(0.5e5 / (1 + 0.5e5))) / 2;
    const double ber = counts.weighted_bit_errors.sum / (double)counts.bits;
    assert_true(fabs(ber / (p * p * (3 - 2 * p)) - 1) < 0.08);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hooks_meet_the_q_function),
        cmocka_unit_test(importance_sampling_meets_the_closed_form),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
