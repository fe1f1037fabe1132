// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fading.h"

#include "channel/correlation.h"
#include "channel/measured.h"
#include "common/error.h"
#include "common/spec.h"

#include <complex.h>
#include <math.h>
#include <string.h>
#include <zlib.h>

struct spm_fading {
    spm_pool pool;
    size_t n_rx;
    size_t n_tx;
    double rician_k;
    double nakagami_m; // 0 for Gaussian entries
    const spm_complex* rx_root;
    const spm_complex* tx_root;
    spm_complex* matrices;
    size_t n_matrices; // of all draws and paths
    bool multipath;
    bool diagonal;
    spm_delay_profile profile; // of a random model
    spm_path_list paths;
};

static const spm_spec_form models[] = {
    {"rayleigh", "rx_corr, tx_corr", "rayleigh"},
    {"rician", "k, rx_corr, tx_corr", "rician:k=3"},
    {"nakagami", "m, rx_corr, tx_corr", "nakagami:m=1.5"},
    {"multipath", "profile, delays, gains, rx_corr, tx_corr", "multipath:profile=eva"},
    {"diagonal", "rx_corr", "diagonal"},
};

static const spm_complex* read_correlation(spm_fading* fading, spm_spec* spec,
                                           const char* key, const spm_complex* matrix,
                                           size_t n)
{
    const bool in_text = spm_spec_find(spec, key) != NULL;
    if (in_text && matrix)
        spm_spec_refuse(spec, "%s is given as a number and as a matrix: give one", key);
    const double rho = in_text ? spm_spec_real(spec, key, 0, 1) : 0;
    if (spec->failed || (!matrix && rho == 0))
        return NULL;
    const spm_complex* root =
        spm_correlation_root(key, matrix, rho, n, &fading->pool, spec->error);
    spec->failed = !root;
    return root;
}

static bool read_model(spm_fading* fading, const spm_fading_config* config,
                       spm_error* error)
{
    spm_spec spec;
    if (!spm_spec_parse(&spec, config->model, "fading model", models,
                        sizeof models / sizeof *models, sizeof *models, error))
        return false;
    if (strcmp(spec.name, "rician") == 0)
        fading->rician_k = spm_spec_real(&spec, "k", 0, 1e9);
    if (strcmp(spec.name, "nakagami") == 0)
        fading->nakagami_m = spm_spec_real(&spec, "m", 0.5, 1e9);
    fading->multipath = strcmp(spec.name, "multipath") == 0;
    if (fading->multipath)
        spm_delay_profile_read(&fading->profile, &spec);
    fading->paths.n_paths = fading->profile.n_paths;
    fading->diagonal = strcmp(spec.name, "diagonal") == 0;
    if (fading->diagonal && config->n_rx != config->n_tx)
        spm_spec_refuse(&spec,
                        "n_rx=%zu and n_tx=%zu both count the subcarriers: they must be "
                        "equal",
                        config->n_rx, config->n_tx);
    if (fading->diagonal && config->tx_corr)
        spm_spec_refuse(&spec,
                        "rx_corr alone correlates the subcarriers: leave tx_corr out");
    fading->rx_root =
        read_correlation(fading, &spec, "rx_corr", config->rx_corr, config->n_rx);
    fading->tx_root =
        read_correlation(fading, &spec, "tx_corr", config->tx_corr, config->n_tx);
    return !spec.failed;
}

static bool copy_matrices(spm_fading* fading, const spm_fading_config* config,
                          spm_error* error)
{
    if (config->rx_corr || config->tx_corr) {
        spm_invalid(error, "rx_corr and tx_corr shape a model, not given matrices: leave "
                           "them out");
        return false;
    }
    fading->multipath =
        config->n_taps || config->delays || config->subcarrier_spacing != 0;
    const size_t n_taps = fading->multipath ? config->n_taps : 1;
    const size_t entries = config->n_matrices * n_taps * config->n_rx * config->n_tx;
    if (!spm_check_range("matrices", config->n_matrices, 1, INT32_MAX, error) ||
        !spm_check_range("n_taps", n_taps, 1, SPM_MAX_TAPS, error) ||
        !spm_check_finite("the channel matrices", config->matrices, entries, error))
        return false;
    fading->matrices = spm_pool_take(&fading->pool, entries, sizeof(spm_complex));
    if (!spm_pool_ok(&fading->pool, error))
        return false;
    memcpy(fading->matrices, config->matrices, entries * sizeof(spm_complex));
    if (fading->multipath && !spm_measured_paths(config, fading->matrices, &fading->paths,
                                                 &fading->pool, error))
        return false;
    fading->n_matrices = config->n_matrices * fading->paths.n_paths;
    return true;
}

spm_fading* spm_fading_create(const spm_fading_config* config, spm_error* error)
{
    if (!spm_check_range("n_rx", config->n_rx, 1, SPM_MAX_RX, error) ||
        !spm_check_range("n_tx", config->n_tx, 1, SPM_MAX_TX, error))
        return NULL;
    spm_fading* fading = spm_object_create(sizeof *fading, error);
    if (!fading)
        return NULL;
    fading->n_rx = config->n_rx;
    fading->n_tx = config->n_tx;
    fading->profile = (spm_delay_profile){.n_paths = 1, .powers = {1}};
    fading->paths = (spm_path_list){1, fading->profile.delays, fading->profile.powers, 0};
    const bool ok = config->model ? read_model(fading, config, error)
                                  : copy_matrices(fading, config, error);
    return ok ? fading : spm_object_destroy(fading);
}

void spm_fading_destroy(spm_fading* fading)
{
    spm_object_destroy(fading);
}

size_t spm_fading_n_rx(const spm_fading* fading)
{
    return fading->n_rx;
}

size_t spm_fading_n_tx(const spm_fading* fading)
{
    return fading->n_tx;
}

bool spm_fading_is_flat(const spm_fading* fading)
{
    return !fading->multipath;
}

const spm_path_list* spm_fading_paths(const spm_fading* fading)
{
    return &fading->paths;
}

bool spm_fading_is_given(const spm_fading* fading)
{
    return fading->matrices != NULL;
}

size_t spm_fading_given(const spm_fading* fading, const spm_complex** matrices)
{
    *matrices = fading->matrices;
    return fading->n_matrices;
}

bool spm_fading_is_gaussian(const spm_fading* fading)
{
    return !fading->matrices && fading->nakagami_m == 0;
}

spm_gaussian_model spm_fading_gaussian_model(const spm_fading* fading)
{
    return (spm_gaussian_model){fading->rician_k, fading->rx_root, fading->tx_root};
}

bool spm_fading_is_iid_rayleigh(const spm_fading* fading)
{
    return spm_fading_is_gaussian(fading) && fading->rician_k == 0 && !fading->diagonal &&
           !fading->rx_root && !fading->tx_root;
}

bool spm_fading_is_zero(const spm_fading* fading, size_t e)
{
    return fading->diagonal && e % (fading->n_tx + 1) != 0;
}

static uLong add_entries(uLong crc, const spm_complex* entries, size_t n)
{
    return entries ? crc32_z(crc, (const uint8_t*)entries, n * sizeof *entries) : crc + 1;
}

uint32_t spm_fading_digest(const spm_fading* fading)
{
    const double numbers[] = {(double)fading->n_rx, (double)fading->n_tx,
                              fading->rician_k, fading->nakagami_m};
    uLong crc = crc32(0, (const uint8_t*)numbers, sizeof numbers);
    if (fading->multipath && fading->matrices)
        crc = crc32_z(crc, (const uint8_t*)fading->paths.delays,
                      fading->paths.n_paths * sizeof *fading->paths.delays);
    else if (fading->multipath)
        crc = crc32(crc, (const uint8_t*)&fading->profile, sizeof fading->profile);
    crc += fading->diagonal;
    crc = add_entries(crc, fading->rx_root, fading->n_rx * fading->n_rx);
    crc = add_entries(crc, fading->tx_root, fading->n_tx * fading->n_tx);
    return (uint32_t)add_entries(crc, fading->matrices,
                                 fading->n_matrices * fading->n_rx * fading->n_tx);
}

static void take_given(const spm_fading* fading, uint64_t turn, size_t count, float* h)
{
    const size_t parts = 2 * fading->n_rx * fading->n_tx;
    for (size_t j = 0; j < count; j++) {
        const float* matrix =
            (const float*)fading->matrices + (turn + j) % fading->n_matrices * parts;
        for (size_t i = 0; i < parts; i++)
            h[i * count + j] = matrix[i];
    }
}

// Keeps the uniform phase of each entry, and gives it a gamma-distributed power.
static void make_nakagami(const spm_fading* fading, spm_rng* rng, size_t count, float* h)
{
    for (size_t e = 0; e < fading->n_rx * fading->n_tx; e++, h += 2 * count) {
        for (size_t j = 0; j < count; j++) {
            const double power =
                spm_rng_gamma(rng, fading->nakagami_m) / fading->nakagami_m;
            const double had = h[j] * h[j] + h[count + j] * h[count + j];
            const float scale = had > 0 ? (float)sqrt(power / had) : 0;
            h[j] *= scale;
            h[count + j] *= scale;
        }
    }
}

// The line of sight is the same on every path.
void spm_fading_add_line_of_sight(const spm_fading* fading, size_t count, float* h)
{
    if (fading->rician_k == 0)
        return;
    const float scattered = (float)sqrt(1 / (fading->rician_k + 1));
    const float direct = (float)sqrt(fading->rician_k / (fading->rician_k + 1));
    for (size_t e = 0; e < fading->n_rx * fading->n_tx; e++, h += 2 * count) {
        for (size_t j = 0; j < count; j++) {
            h[j] = h[j] * scattered + direct;
            h[count + j] *= scattered;
        }
    }
}

// The first column, with its correlation, becomes the diagonal.
static void make_diagonal(size_t n, size_t entry, float* h)
{
    for (size_t r = 0; r < n; r++, h += n * entry) {
        memmove(h + r * entry, h, entry * sizeof *h);
        memset(h, 0, r * entry * sizeof *h);
        memset(h + (r + 1) * entry, 0, (n - 1 - r) * entry * sizeof *h);
    }
}

void spm_fading_correlate(const spm_fading* fading, size_t count, float* h)
{
    const size_t entry = 2 * count;
    const size_t row = fading->n_tx * entry;
    for (size_t t = 0; fading->rx_root && t < fading->n_tx; t++)
        spm_correlate(fading->rx_root, fading->n_rx, h + t * entry, row, count);
    for (size_t r = 0; fading->tx_root && r < fading->n_rx; r++)
        spm_correlate(fading->tx_root, fading->n_tx, h + r * row, entry, count);
    if (fading->diagonal)
        make_diagonal(fading->n_tx, entry, h);
}

void spm_fading_draw(const spm_fading* fading, spm_rng* rng, uint64_t* turn, size_t count,
                     float* h)
{
    if (fading->matrices) {
        take_given(fading, *turn, count, h);
        *turn += count;
        return;
    }
    spm_rng_normals(rng, h, 2 * count * fading->n_rx * fading->n_tx);
    if (fading->nakagami_m > 0)
        make_nakagami(fading, rng, count, h);
    spm_fading_correlate(fading, count, h);
    spm_fading_add_line_of_sight(fading, count, h);
}
