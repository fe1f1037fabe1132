// SPDX-License-Identifier: GPL-3.0-or-later
#include "harness.h"

#include "detect/demap.h"
#include "detect/detector.h"
#include "detect/soft_grid.h"

static const double NOISE_VAR = 0.4;
static const double TOLERANCE = 2e-4;

static const char* const ANY[] = {"ssk:n_tx=5",
                                  "ee-hssk:n_tx=6,rate=3",
                                  "gsm:n_tx=4,active=2,mod=qpsk",
                                  "sm:n_tx=2,mod=qpsk,tau=2",
                                  "smx:n_tx=1,mod=8psk",
                                  "gssk:n_tx=19,bits=7",
                                  "hssk:n_tx=9,bits=4,d_min=4",
                                  "stbc-sm:n_tx=3,mod=qpsk"};
static const char* const GRIDS[] = {"sm:n_tx=3,mod=16qam", "sm:n_tx=2,mod=8qam",
                                    "sm:n_tx=2,mod=qpsk,tau=2", "sm:n_tx=4,mod=bpsk",
                                    "sm:n_tx=2,mod=64qam,mapping=hybrid"};

// Random samples under one random channel, and a batch with a channel for each symbol.
typedef struct {
    spm_scheme* scheme;
    const spm_scheme_info* info;
    spm_detector* detector;
    const spm_search* search;
    size_t n_rx;
    size_t first;
    const spm_complex* h;
    const spm_complex** y;
    const float* h_batch;
    const float* y_batch;
    bool in_batch; // which of the two the reference reads
} scene;

static scene open_scene_of(trial* t, const char* text, size_t n_rx, bool in_batch)
{
    scene s = {make_scheme(text), .n_rx = n_rx, .in_batch = in_batch};
    s.info = spm_scheme_get_info(s.scheme);
    s.detector = spm_detector_create(s.scheme, s.n_rx, 0, NULL);
    s.search = &s.detector->search;
    s.first = pick(t, 0, 3);
    s.h = random_samples(t, s.n_rx * s.info->n_tx);
    s.y = random_streams(t, s.n_rx, s.first + t->n * s.info->tau);
    s.h_batch = random_batch(t, s.n_rx * s.info->n_tx);
    s.y_batch = random_batch(t, s.n_rx * s.info->tau);
    assert_int_equal(spm_detector_set_channel(s.detector, s.h, NOISE_VAR, NULL), SPM_OK);
    if (s.search->n_candidates)
        t->kernels->bias(s.search);
    return s;
}

static scene open_scene(trial* t, const char* text, bool in_batch)
{
    return open_scene_of(t, text, pick(t, 1, 5), in_batch);
}

static void close_scene(const scene* s)
{
    spm_detector_destroy(s->detector);
    spm_scheme_destroy(s->scheme);
}

// |gain y - H x|^2 for symbol i and codeword k; for k = size, x is 0.
static double distance(const scene* s, size_t i, size_t k, double gain)
{
    const size_t n_tx = s->info->n_tx;
    const size_t tau = s->info->tau;
    double sum = 0;
    for (size_t e = 0; e < tau * s->n_rx; e++) {
        const size_t r = e % s->n_rx;
        const size_t slot = e / s->n_rx;
        double complex rest = gain * (s->in_batch ? batch_entry(s->y_batch, e, i)
                                                  : s->y[r][s->first + i * tau + slot]);
        for (size_t a = 0; k < s->info->size && a < n_tx; a++)
            rest -= s->info->codewords[(k * n_tx + a) * tau + slot] *
                    (s->in_batch ? batch_entry(s->h_batch, r * n_tx + a, i)
                                 : s->h[r * n_tx + a]);
        sum += squared(rest);
    }
    return sum;
}

// The likeliest codeword of every scheme here is the first.
static double prior_cost(const scene* s, size_t k)
{
    return NOISE_VAR * log(s->info->priors[0] / s->info->priors[k]);
}

// A slicer may leave a symbol undecided only at a tie, of which random input has few.
static void check_decisions(const scene* s, const int32_t* indices, size_t n, bool tied)
{
    size_t undecided = 0;
    for (size_t i = 0; i < n; i++) {
        undecided += indices[i] == SPM_UNDECIDED;
        if (indices[i] == SPM_UNDECIDED)
            continue;
        assert_in_range(indices[i], 0, s->info->size - 1);
        double least = INFINITY;
        for (size_t k = 0; k < s->info->size; k++) {
            const double cost = distance(s, i, k, 1) + prior_cost(s, k);
            least = cost < least ? cost : least;
        }
        const size_t chosen = (size_t)indices[i];
        assert_near(distance(s, i, chosen, 1) + prior_cost(s, chosen), least, TOLERANCE);
    }
    assert_in_range(undecided, 0, tied);
}

static void check_scale_channel(trial* t)
{
    const scene s = open_scene(t, ANY[t->round % COUNT(ANY)], false);
    const size_t n_tx = s.info->n_tx;
    spm_complex* h = random_samples(t, s.n_rx * n_tx);
    const size_t largest = pick(t, 0, s.n_rx * n_tx - 1);
    h[largest] = -12 * I;
    assert_near(t->kernels->scale_channel(s.search, h), 0.125, 0);
    for (size_t a = 0; a < n_tx; a++) {
        double gain = 0;
        for (size_t r = 0; r < s.n_rx; r++)
            gain += squared(h[r * n_tx + a] / 8);
        assert_near(s.search->gains[a], gain, 1e-6);
    }
    h[largest] = t->round % 2 ? NAN : -INFINITY;
    assert_near(t->kernels->scale_channel(s.search, h), 0, 0);
    close_scene(&s);
}

static void check_bias(trial* t)
{
    const scene s = open_scene(t, ANY[t->round % COUNT(ANY)], false);
    for (size_t k = 0; k < s.info->size; k++)
        assert_near(s.search->bias[k] * s.search->unit,
                    distance(&s, 0, k, 0) + prior_cost(&s, k), TOLERANCE);
    close_scene(&s);
}

static void check_search(trial* t)
{
    const scene s = open_scene(t, ANY[t->round % COUNT(ANY)], false);
    int32_t* indices = buffer(t, t->n, sizeof *indices);
    t->kernels->search(s.search, s.y, s.first, t->n, indices);
    check_decisions(&s, indices, t->n, false);
    close_scene(&s);
}

static void check_metrics(trial* t)
{
    const scene s = open_scene(t, ANY[t->round % COUNT(ANY)], false);
    const size_t stride = (t->n + SPM_MAX_LANES - 1) / SPM_MAX_LANES * SPM_MAX_LANES;
    float* rows = buffer(t, s.info->size * stride, sizeof *rows);
    t->kernels->metrics(s.search, s.y, s.first, t->n,
                        spm_search_weight(s.search, NOISE_VAR), rows, stride);
    for (size_t i = 0; i < t->n; i++) {
        const double energy = distance(&s, i, s.info->size, 1);
        for (size_t k = 0; k < s.info->size; k++)
            assert_near(rows[k * stride + i] * NOISE_VAR,
                        distance(&s, i, k, 1) - energy + prior_cost(&s, k), TOLERANCE);
    }
    close_scene(&s);
}

static void check_search_batch(trial* t)
{
    const scene s = open_scene(t, ANY[t->round % COUNT(ANY)], true);
    int32_t* indices = buffer(t, SPM_BATCH, sizeof *indices);
    t->kernels->search_batch(s.search, s.h_batch, s.y_batch, (float)NOISE_VAR, indices);
    check_decisions(&s, indices, SPM_BATCH, false);
    close_scene(&s);
}

static void check_metrics_batch(trial* t)
{
    const scene s = open_scene(t, ANY[t->round % COUNT(ANY)], true);
    const size_t stride = SPM_BATCH + t->round;
    float* rows = buffer(t, (s.info->size - 1) * stride + SPM_BATCH, sizeof *rows);
    t->kernels->metrics_batch(s.search, s.h_batch, s.y_batch, 3, rows, stride);
    for (size_t i = 0; i < SPM_BATCH; i++) {
        for (size_t k = 0; k < s.info->size; k++)
            assert_near(rows[k * stride + i] / 3, distance(&s, i, k, 1), TOLERANCE);
    }
    close_scene(&s);
}

static void check_slice(trial* t)
{
    const scene s = open_scene(t, GRIDS[t->round % 3], false);
    assert_true(s.detector->slices_streams);
    int32_t* indices = buffer(t, t->n, sizeof *indices);
    const bool tied =
        t->kernels->slice(s.search, s.detector->grid, s.y, s.first, t->n, indices);
    check_decisions(&s, indices, t->n, tied);
    close_scene(&s);
}

static void check_slice_batch(trial* t)
{
    const scene s = open_scene(t, GRIDS[t->round % COUNT(GRIDS)], true);
    assert_non_null(s.detector->grid);
    int32_t* indices = buffer(t, SPM_BATCH, sizeof *indices);
    const bool tied = t->kernels->slice_batch(s.search, s.detector->grid, s.h_batch,
                                              s.y_batch, indices);
    check_decisions(&s, indices, SPM_BATCH, tied);
    close_scene(&s);
}

static void check_search_tree(trial* t)
{
    static const char* const texts[] = {"gsm:n_tx=3,active=2,mod=16qam",
                                        "smx:n_tx=3,mod=8qam"};
    const scene s = open_scene_of(t, texts[t->round % 2], 3 + t->round / 2 % 4, false);
    int32_t* indices = buffer(t, t->n, sizeof *indices);
    assert_true(s.detector->tree && spm_tree_set_channel(s.detector->tree, s.search));
    const bool tied =
        t->kernels->search_tree(s.search, s.detector->tree, s.y, s.first, t->n, indices);
    check_decisions(&s, indices, t->n, tied);
    close_scene(&s);
}

static void check_fill_batch(trial* t)
{
    const size_t n = pick(t, 1, SPM_BATCH);
    spm_complex* rows = random_samples(t, n * t->n);
    float* batch = random_batch(t, t->n);
    assert_true(t->kernels->fill_batch(rows, t->n, n, batch));
    for (size_t i = 0; i < SPM_BATCH * t->n; i++)
        assert_near(batch_entry(batch, i % t->n, i / t->n), i < n * t->n ? rows[i] : 0,
                    0);
    rows[pick(t, 0, n * t->n - 1)] = t->round % 2 ? INFINITY : NAN;
    assert_false(t->kernels->fill_batch(rows, t->n, n, batch));
}

static void check_empty_batch(trial* t)
{
    const float* batch = random_batch(t, t->n);
    spm_complex* rows = buffer(t, SPM_BATCH * t->n, sizeof *rows);
    t->kernels->empty_batch(batch, t->n, rows);
    for (size_t i = 0; i < SPM_BATCH * t->n; i++)
        assert_near(rows[i], batch_entry(batch, i % t->n, i / t->n), 0);
}

static void check_factored_method(trial* t, const scene* s, spm_detector_choice choice)
{
    spm_factored* detector =
        spm_factored_create(t->kernels, s->scheme->factors, choice, s->n_rx, &t->pool);
    const size_t n = pick(t, 1, SPM_BATCH);
    int32_t indices[SPM_BATCH];
    spm_factored_batch batch = {s->h_batch, s->y_batch, NOISE_VAR, n, .indices = indices};
    spm_factored_run(detector, &batch);
    const bool exact = choice.algorithm == SPM_ML || choice.algorithm == SPM_K_BEST;
    if (exact)
        check_decisions(s, indices, n, false);
    if (choice.algorithm == SPM_ML)
        return;
    batch.indices = NULL;
    batch.llrs = spm_pool_take(&t->pool, detector->n_bits * SPM_BATCH, sizeof(float));
    batch.stride = SPM_BATCH;
    spm_factored_run(detector, &batch);
    for (size_t i = 0; i < n; i++) {
        assert_in_range(indices[i], 0, s->info->size - 1);
        for (size_t bit = 0; bit < detector->n_bits; bit++) {
            const float llr = batch.llrs[bit * SPM_BATCH + i];
            assert_true(isfinite(llr));
            if (exact && fabsf(llr) > 0.01F)
                assert_int_equal(llr > 0, indices[i] >> bit & 1);
        }
    }
}

// ML, and K-best with room for every path, against the search.
// python/tests/test_detectors.py holds the others to their papers' rules.
static void check_detect_factored(trial* t)
{
    static const char* const texts[] = {
        "gsm:n_tx=5,active=2,mod=qpsk", "smx:n_tx=2,mod=8psk",
        "gssk:n_tx=7,bits=5,patterns=best", "sm:n_tx=4,mod=16qam"};
    const scene s = open_scene_of(t, texts[t->round % COUNT(texts)], pick(t, 3, 9), true);
    for (spm_algorithm algorithm = SPM_ML; algorithm <= SPM_EP; algorithm++)
        check_factored_method(t, &s, (spm_detector_choice){algorithm, SPM_MAX_K, 3});
    close_scene(&s);
}

static void check_soften_grid(trial* t)
{
    static const char* const texts[] = {"sm:n_tx=4,mod=16qam", "sm:n_tx=2,mod=64qam",
                                        "sm:n_tx=1,mod=256qam"};
    const scene s = open_scene(t, texts[t->round / 2 % COUNT(texts)], false);
    const spm_soft_grid* grid = spm_soft_grid_find(s.search, s.scheme, &t->pool);
    const bool exact = t->round % 2;
    const size_t n = 1 + (t->n - 1) % SPM_SOFT_TILE;
    assert_non_null(grid);
    float* llrs = buffer(t, grid->n_bits * SPM_SOFT_TILE, sizeof *llrs);
    t->kernels->soften_grid(s.search, grid, s.y, s.first, n,
                            spm_search_weight(s.search, NOISE_VAR), exact, llrs);
    for (size_t i = 0; i < n; i++) {
        double sides[16][2] = {0};
        for (size_t k = 0; k < s.info->size; k++) {
            const double p = exp(-distance(&s, i, k, 1) / NOISE_VAR);
            for (size_t bit = 0; bit < grid->n_bits; bit++) {
                double* side = &sides[bit][k >> (grid->n_bits - 1 - bit) & 1];
                *side = exact ? *side + p : p > *side ? p : *side;
            }
        }
        for (size_t bit = 0; bit < grid->n_bits; bit++)
            assert_near(llrs[bit * SPM_SOFT_TILE + i], log(sides[bit][1] / sides[bit][0]),
                        1e-4);
    }
    close_scene(&s);
}

static void check_arrange_llrs(trial* t)
{
    const size_t n_bits = t->round == 0 ? 16 : pick(t, 1, 16);
    const size_t n = 1 + (t->n - 1) % SPM_SOFT_TILE;
    const float* rows = random_floats(t, n_bits * SPM_SOFT_TILE);
    uint32_t* flips = buffer(t, SPM_SOFT_TILE, sizeof *flips);
    float* llrs = buffer(t, n * n_bits, sizeof *llrs);
    for (size_t i = 0; i < n; i++)
        flips[i] = (uint32_t)pick(t, 0, 0xFFFF) << 16;
    t->kernels->arrange_llrs(rows, n_bits, n, flips, llrs);
    for (size_t i = 0; i < n * n_bits; i++)
        assert_near(llrs[i] * (flips[i / n_bits] >> (31 - i % n_bits) & 1 ? -1.0 : 1.0),
                    rows[i % n_bits * SPM_SOFT_TILE + i / n_bits], 0);
}

static void check_soften(trial* t)
{
    const size_t n_bits = 1 + t->round / 2;
    const bool exact = t->round % 2;
    const size_t n = (size_t)SPM_SOFT_TILE << n_bits;
    const float* given = random_floats(t, n);
    float* metrics = spm_pool_take(&t->pool, n, sizeof *metrics);
    float* llrs = spm_pool_take(&t->pool, n_bits * SPM_SOFT_TILE, sizeof *llrs);
    for (size_t i = 0; i < n; i++)
        metrics[i] = 16 * given[i];
    t->kernels->soften(metrics, n_bits, exact, llrs);
    for (size_t i = 0; i < n_bits * SPM_SOFT_TILE; i++) {
        double sides[2] = {0};
        for (size_t k = 0; k < (size_t)1 << n_bits; k++) {
            double* side = &sides[k >> (n_bits - 1 - i / SPM_SOFT_TILE) & 1];
            const double p = exp(-16.0 * given[k * SPM_SOFT_TILE + i % SPM_SOFT_TILE]);
            *side = exact ? *side + p : p > *side ? p : *side;
        }
        assert_near(llrs[i], log(sides[1] / sides[0]), 1e-4);
    }
}

// Rows of a tile, with entries from -scale to scale.
static float* random_rows(trial* t, size_t n_rows, float scale)
{
    float* rows = random_batch(t, n_rows * SPM_SOFT_TILE / SPM_BATCH / 2);
    for (size_t i = 0; i < n_rows * SPM_SOFT_TILE; i++)
        rows[i] *= scale;
    return rows;
}

static double letter_weight(const spm_alphabet* alphabet, const spm_demapping* tile,
                            size_t j, size_t i)
{
    const spm_letter letter = alphabet->letters[j];
    double exponent = -letter.cost -
                      tile->trust[i] * tile->metrics[letter.codeword * SPM_SOFT_TILE + i];
    for (size_t bit = 0; tile->priors && bit < alphabet->n_bits; bit++)
        exponent +=
            (float)(letter.label >> bit & 1) * tile->priors[bit * SPM_SOFT_TILE + i];
    return exp(exponent);
}

static void check_demapped(const spm_alphabet* alphabet, const spm_demapping* tile,
                           size_t i)
{
    double sides[SPM_MAX_DEMAPPED_BITS][2] = {0};
    double mean = 0;
    for (size_t j = 0; j < alphabet->size; j++) {
        const spm_letter letter = alphabet->letters[j];
        const double weight = letter_weight(alphabet, tile, j, i);
        for (size_t bit = 0; bit < alphabet->n_bits; bit++)
            sides[bit][letter.label >> bit & 1] += weight;
        mean += weight * tile->metrics[letter.codeword * SPM_SOFT_TILE + i];
        assert_near(log((double)tile->weights[j * SPM_SOFT_TILE + i] / tile->weights[i]),
                    log(weight / letter_weight(alphabet, tile, 0, i)), 2e-3);
    }
    assert_near(tile->mean_metric[i], mean / (sides[0][0] + sides[0][1]), 5e-3);
    for (size_t bit = 0; bit < alphabet->n_bits; bit++)
        assert_near(tile->llrs[bit * SPM_SOFT_TILE + i] +
                        (tile->priors ? tile->priors[bit * SPM_SOFT_TILE + i] : 0),
                    log(sides[bit][1] / sides[bit][0]), 2e-3);
}

static void check_demap(trial* t)
{
    static const size_t widths[] = {1, 3, 4, 7, 9, SPM_MAX_DEMAPPED_BITS};
    enum { CODEWORDS = 11 };
    spm_alphabet alphabet = {pick(t, 2, 20), widths[t->round / 2], NULL};
    const uint32_t ones = (1U << alphabet.n_bits) - 1;
    alphabet.letters = buffer(t, alphabet.size, sizeof(spm_letter));
    for (uint32_t j = 0; j < alphabet.size; j++)
        alphabet.letters[j] = (spm_letter){(uint32_t)pick(t, 0, CODEWORDS - 1),
                                           j < 2 ? j * ones : (uint32_t)pick(t, 0, ones),
                                           (float)pick(t, 0, 30) / 10};
    const spm_demapping tile = {1 + (t->n - 1) % SPM_SOFT_TILE,
                                random_rows(t, CODEWORDS, 5),
                                random_rows(t, 1, 1),
                                t->round % 2 ? random_rows(t, alphabet.n_bits, 1) : NULL,
                                random_rows(t, alphabet.n_bits, 1),
                                random_rows(t, alphabet.size, 1),
                                random_rows(t, 1, 1)};
    t->kernels->demap(&alphabet, &tile);
    for (size_t i = 0; i < tile.n; i++)
        check_demapped(&alphabet, &tile, i);
}

const kernel_check detect_checks[] = {CHECK(demap, check_demap),
                                      CHECK(metrics_batch, check_metrics_batch),
                                      CHECK(scale_channel, check_scale_channel),
                                      CHECK(bias, check_bias),
                                      CHECK(search_tree, check_search_tree),
                                      CHECK(soften_grid, check_soften_grid),
                                      CHECK(arrange_llrs, check_arrange_llrs),
                                      CHECK(search, check_search),
                                      CHECK(metrics, check_metrics),
                                      CHECK(soften, check_soften),
                                      CHECK(fill_batch, check_fill_batch),
                                      CHECK(empty_batch, check_empty_batch),
                                      CHECK(detect_factored, check_detect_factored),
                                      CHECK(search_batch, check_search_batch),
                                      CHECK(slice, check_slice),
                                      CHECK(slice_batch, check_slice_batch),
                                      {0}};
