// SPDX-License-Identifier: GPL-3.0-or-later
// The tree search is decision feedback at a breadth of one, and exhaustive while every
// path fits in its list.
#include "harness.h"

#include "detect/sequence.h"

typedef struct {
    spm_sequence_detector* detector;
    spm_sequence sequence;
    const spm_complex* feedback; // [n_tx][span * n_tx]
    int span;
} problem;

// z[j][i] less the taps from `first` on.
static double complex less_taps(const problem* p, const spm_complex* x, int j, int i,
                                int first)
{
    const int n_tx = p->detector->n_tx;
    double complex rest = p->sequence.z[j * p->sequence.z_stride + i];
    for (int e = first * n_tx; e < p->span * n_tx; e++)
        rest -= p->feedback[j * p->span * n_tx + e] *
                x[e % n_tx * p->sequence.x_stride + i - e / n_tx];
    return rest;
}

// The cost of detect/sequence.h for channel uses first .. end - 1, without the priors.
static double cost_of(const problem* p, const spm_complex* x, int first, int end)
{
    const int n_tx = p->detector->n_tx;
    const ptrdiff_t stride = p->sequence.x_stride;
    double cost = 0;
    for (int i = first; i < end; i++) {
        for (int j = 0; j < n_tx; j++) {
            double complex root = 0;
            for (int a = j; a < n_tx; a++)
                root += p->detector->prior_root[j * n_tx + a] * x[a * stride + i];
            cost += squared(less_taps(p, x, j, i, 0)) - squared(root);
        }
    }
    return cost;
}

static void place(const problem* p, size_t k, int i, spm_complex* x)
{
    const int tau = p->detector->tau;
    const spm_scheme_info* info = &p->detector->scheme->info;
    for (int e = 0; e < (int)info->n_tx * tau; e++)
        x[e / tau * p->sequence.x_stride + i * tau + e % tau] =
            info->codewords[k * info->n_tx * info->tau + (size_t)e] *
            p->sequence.scrambler[i * tau + e % tau];
}

// Tries everything for n codewords from `first`, and leaves the best in x.
static void search_exhaustively(const problem* p, int first, int n, spm_complex* x)
{
    const spm_scheme_info* info = &p->detector->scheme->info;
    const int tau = p->detector->tau;
    const size_t n_paths = (size_t)lround(pow((double)info->size, n));
    double least = INFINITY;
    size_t best = 0;
    for (size_t path = 0; path <= n_paths; path++) {
        double cost = 0;
        size_t digits = path < n_paths ? path : best;
        for (int i = first; i < first + n; i++, digits /= info->size) {
            place(p, digits % info->size, i, x);
            cost -= log(info->priors[digits % info->size]);
        }
        cost += cost_of(p, x, first * tau, (first + n) * tau);
        best = cost < least ? path : best;
        least = cost < least ? cost : least;
    }
}

static void check_search_sequence(trial* t)
{
    static const char* const texts[] = {
        "ssk:n_tx=5",         "ee-hssk:n_tx=6,rate=3", "sm:n_tx=2,mod=bpsk,tau=2",
        "sm:n_tx=3,mod=8psk", "sm:n_tx=4,mod=qpsk",    "smx:n_tx=2,mod=qpsk",
        "ssk:n_tx=10"};
    static const spm_complex powers[] = {1, I, -1, -I};
    const bool wide = t->round % 3 == 0;
    spm_scheme* scheme = make_scheme(texts[t->round % COUNT(texts)]);
    const size_t n_tx = scheme->info.n_tx;
    const int n = wide ? 2 : (int)(t->n < 40 ? t->n : 40);
    const size_t uses = (size_t)n * scheme->info.tau;
    const size_t span = pick(t, 1, 5);
    const size_t stride = span + uses;
    spm_complex* scrambler = buffer(t, uses, sizeof *scrambler);
    for (size_t i = 0; i < uses; i++)
        scrambler[i] = powers[pick(t, 0, 3)];
    spm_complex* found = random_samples(t, n_tx * stride);
    spm_complex* wanted =
        memcpy(random_samples(t, n_tx * stride), found, n_tx * stride * sizeof *found);
    spm_complex* feedback = random_samples(t, n_tx * span * n_tx);
    for (size_t i = 0; i < n_tx * span * n_tx; i++)
        feedback[i] *= 0.4F; // so that no path is hopeless
    const problem p = {spm_sequence_detector_create(scheme, NULL),
                       {.n = n,
                        .breadth = wide ? SPM_MAX_SURVIVORS : 1,
                        .z = random_samples(t, n_tx * uses),
                        .z_stride = (ptrdiff_t)uses,
                        .scrambler = scrambler,
                        .x = found + span,
                        .x_stride = (ptrdiff_t)stride},
                       feedback,
                       (int)span};
    spm_sequence_detector_set_channel(p.detector, feedback, (ptrdiff_t)(span * n_tx),
                                      p.span);
    spm_sequence given = p.sequence;
    given.z =
        memcpy(random_samples(t, n_tx * uses), given.z, n_tx * uses * sizeof *given.z);
    t->kernels->search_sequence(p.detector, &given);
    for (int i = 0; i < n; i += wide ? n : 1)
        search_exhaustively(&p, i, wide ? n : 1, wanted + span);
    for (size_t i = 0; i < n_tx * stride; i++)
        assert_near(found[i], wanted[i], 1e-6);
    if (spm_feedback_is_plain(p.detector, given.breadth)) {
        for (int i = 0; i < n * (int)n_tx; i++)
            assert_near(given.z[i], less_taps(&p, given.x, i / n, i % n, 1), 1e-5);
    }
    spm_sequence_detector_destroy(p.detector);
    spm_scheme_destroy(scheme);
}

const kernel_check sequence_checks[] = {CHECK(search_sequence, check_search_sequence),
                                        {0}};
