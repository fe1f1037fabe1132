// SPDX-License-Identifier: GPL-3.0-or-later
#include "stages.h"

int main(void)
{
    int failed = run_air_tests();
    failed += run_solver_tests();
    failed += run_acquire_tests();
    failed += run_training_tests();
    failed += run_demodulate_tests();
    failed += run_inspect_tests();
    failed += run_deliver_tests();
    failed += run_device_report_tests();
    failed += run_segment_tests();
    return failed;
}
