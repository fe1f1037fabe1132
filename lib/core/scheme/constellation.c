// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheme/constellation.h"

#include "common/numbers.h"

// A rectangle, with the first and larger half of the bits on the real axis.
static void make_qam(spm_constellation* alphabet)
{
    const size_t rows = (size_t)1 << alphabet->bits / 2;
    const size_t columns = ((size_t)1 << alphabet->bits) / rows;
    const double unit = sqrt(3 / (double)(rows * rows + columns * columns - 2));
    for (size_t i = 0; i < columns; i++) {
        for (size_t q = 0; q < rows; q++)
            alphabet->points[spm_gray(i) * rows + spm_gray(q)] =
                (float)(unit * ((double)columns - 1 - 2 * (double)i)) +
                I * (float)(unit * ((double)rows - 1 - 2 * (double)q));
    }
}

static void make_psk(spm_constellation* alphabet)
{
    // One quadrant is rotated, so that the points on the axes are exact.
    const size_t quarter = ((size_t)1 << alphabet->bits) / 4;
    for (size_t i = 0; i < quarter; i++) {
        spm_complex point = spm_phasor(M_PI_2 * (double)i / (double)quarter);
        for (size_t quadrant = 0; quadrant < 4; quadrant++, point *= I)
            alphabet->points[spm_gray(quadrant * quarter + i)] = point;
    }
}

spm_constellation spm_roots_of_unity(size_t bits)
{
    spm_constellation alphabet = {.bits = bits, .psk = true};
    (bits > 1 ? make_psk : make_qam)(&alphabet);
    return alphabet;
}

spm_constellation spm_spec_constellation(spm_spec* spec)
{
    enum { N_QAM = 8, N_PSK = 6 };
    const size_t choice = spm_spec_choice(
        spec, "mod",
        "bpsk, qpsk, 8qam, 16qam, 32qam, 64qam, 128qam, 256qam, 8psk, 16psk, 32psk, "
        "64psk, 128psk, 256psk, 4qam, 4psk");
    if (!spm_spec_find(spec, "mod"))
        spm_spec_refuse(spec, "mod is missing, as in %s", spec->example);
    const bool psk = choice >= N_QAM && choice < N_QAM + N_PSK;
    spm_constellation alphabet = {.bits = psk              ? choice - N_QAM + 3
                                          : choice < N_QAM ? choice + 1
                                                           : 2};
    alphabet.psk = psk || alphabet.bits <= 2;
    (psk ? make_psk : make_qam)(&alphabet);
    return alphabet;
}

void spm_write_symbols(const spm_constellation* alphabet, size_t label, size_t n,
                       float scale, spm_complex* entries, size_t stride)
{
    for (size_t i = n; i-- > 0; label >>= alphabet->bits)
        entries[i * stride] =
            scale * alphabet->points[label & (((size_t)1 << alphabet->bits) - 1)];
}

double spm_constellation_distance(const spm_constellation* alphabet, bool switches,
                                  size_t tau)
{
    double least = INFINITY;
    for (size_t a = 0; a < (size_t)1 << alphabet->bits; a++) {
        least = switches
                    ? spm_lesser(least, 2 * (double)tau * spm_norm(alphabet->points[a]))
                    : least;
        for (size_t b = 0; b < a; b++)
            least = spm_lesser(least, spm_norm((double complex)alphabet->points[a] -
                                               alphabet->points[b]));
    }
    return least;
}

bool spm_spec_check_size(spm_spec* spec, size_t groups, size_t bits, const char* advice)
{
    if (ldexp((double)groups, (int)bits) > SPM_MAX_CODEWORDS)
        spm_spec_refuse(spec,
                        "it would have 2^%.4g codewords, and the limit is %d: lower %s",
                        log2((double)groups) + (double)bits, SPM_MAX_CODEWORDS, advice);
    return !spec->failed;
}

bool spm_spec_check_index(spm_spec* spec, size_t groups, size_t bits, const char* advice)
{
    const double index_bits = log2((double)groups) + (double)bits;
    if (index_bits > SPM_MAX_INDEX_BITS)
        spm_spec_refuse(spec,
                        "it would have 2^%.4g codewords, and the limit is 2^%d: lower %s",
                        index_bits, SPM_MAX_INDEX_BITS, advice);
    return !spec->failed;
}
