// SPDX-License-Identifier: GPL-3.0-or-later
#include "deliver/codebooks.h"

#include "adapt/feedback.h"
#include "common/error.h"
#include "common/numbers.h"

// Bursts after which a proposal that has not come into use is too old to repeat. A
// judgement: several round trips of a link that sends a few bursts ahead.
enum { PATIENCE = 32 };

// The share of the channel's power that must be new for another proposal. A
// judgement: a change of -20 dB is within the error of a usual estimate.
static const double NOTABLE_CHANGE = 0.01;

// The idle symbol's prior in the receiver's own decisions: that of frames of 100 bits at
// some 3 bits a codeword. A tenth of it would move the threshold by 2.3 noise variances.
static const double IDLE_PRIOR = 1.0 / 32;

static void clear(spm_codebook* codebook)
{
    for (size_t job = 0; job < SPM_MAX_JOBS; job++)
        spm_payload_decoder_destroy(codebook->decoders[job]);
    spm_scheme_destroy(codebook->owned);
    *codebook = (spm_codebook){0};
}

// It takes over the scheme `owned`, which may be NULL after a failure.
static bool set_up(const spm_codebooks* self, spm_codebook* codebook,
                   const spm_scheme* scheme, spm_scheme* owned, spm_error* error)
{
    *codebook =
        (spm_codebook){owned, .fingerprint = scheme ? spm_scheme_fingerprint(scheme) : 0};
    for (size_t job = 0; job < self->n_jobs; job++) {
        codebook->decoders[job] =
            scheme ? spm_payload_decoder_create(scheme, self->n_rx, error) : NULL;
        if (!codebook->decoders[job]) {
            clear(codebook);
            return false;
        }
    }
    return true;
}

// The codewords that are on the air and their priors, with the idle symbol last if it has
// one above 0.
static spm_scheme* make_plain(const spm_scheme* scheme, double idle_prior,
                              spm_error* error)
{
    const spm_scheme_info* info = &spm_air_scheme(scheme)->info;
    const size_t size = info->size + (idle_prior > 0);
    spm_scheme* plain = spm_scheme_begin(info->text, size, info->n_tx, info->tau, error);
    if (!plain)
        return NULL;
    memcpy(plain->codewords, info->codewords,
           info->size * info->n_tx * info->tau * sizeof *plain->codewords);
    plain = spm_scheme_finish_uniform(plain, error);
    for (size_t k = 0; plain && k < size; k++)
        plain->priors[k] =
            k < info->size ? (1 - idle_prior) * info->priors[k] : idle_prior;
    if (plain)
        spm_scheme_average(plain);
    return plain;
}

bool spm_codebooks_init(spm_codebooks* self, const spm_scheme* scheme, size_t n_rx,
                        size_t n_jobs, bool observes, spm_pool* pool, spm_error* error)
{
    const spm_scheme_info* info = &scheme->info;
    self->scheme = scheme;
    self->n_rx = n_rx;
    self->n_jobs = n_jobs;
    self->adapts = scheme->adapt && !observes;
    self->feedback = spm_pool_take(pool, spm_feedback_room(n_rx * info->n_tx), 1);
    self->h = spm_pool_take(pool, n_rx * info->n_tx, sizeof *self->h);
    bool ok =
        spm_pool_ok(pool, error) && set_up(self, self->for_packets, scheme, NULL, error);
    const bool may_idle = spm_scheme_check_frames(scheme, 1, NULL) &&
                          info->size < SPM_MAX_CODEWORDS &&
                          (info->size + 1) * info->n_tx * info->tau <= SPM_MAX_ENTRIES;
    for (int idle = 0; ok && observes && idle <= may_idle; idle++) {
        spm_scheme* plain = make_plain(scheme, idle * IDLE_PRIOR, error);
        ok = set_up(self, &self->for_symbols[idle], plain, plain, error);
    }
    return ok;
}

void spm_codebooks_free(spm_codebooks* self)
{
    for (size_t i = 0; i < SPM_CODEBOOKS; i++)
        clear(&self->for_packets[i]);
    for (size_t i = 0; i < 2; i++)
        clear(&self->for_symbols[i]);
}

spm_payload_decoder* spm_codebooks_find(spm_codebooks* self, const spm_header* header,
                                        size_t job)
{
    if (header->framed)
        return header->fingerprint == self->for_packets->fingerprint
                   ? self->for_symbols[header->idles && self->for_symbols[1].owned]
                         .decoders[job]
                   : NULL;
    self->bursts++;
    for (size_t i = SPM_CODEBOOKS; i-- > 0;) {
        spm_codebook* codebook = &self->for_packets[i];
        if (codebook->decoders[job] && codebook->fingerprint == header->fingerprint) {
            codebook->last_use = self->bursts;
            return codebook->decoders[job];
        }
    }
    return NULL;
}

// A new codebook takes the place of one with its fingerprint, or of the longest unused.
static void keep(spm_codebooks* self, const spm_codebook* codebook)
{
    spm_codebook* place = self->for_packets + 1;
    for (spm_codebook* each = place; each < self->for_packets + SPM_CODEBOOKS; each++) {
        if (each->owned && each->fingerprint == codebook->fingerprint) {
            place = each;
            break;
        }
        place = each->last_use < place->last_use ? each : place;
    }
    clear(place);
    *place = *codebook;
    place->last_use = self->proposed_at = self->bursts;
    self->proposed = codebook->fingerprint;
}

bool spm_codebooks_propose(spm_codebooks* self, uint16_t fingerprint,
                           const spm_complex* h)
{
    const size_t n = self->n_rx * self->scheme->info.n_tx;
    if (!self->adapts || !spm_check_finite("h", h, n, NULL))
        return false;
    // A common gain or phase changes no codebook.
    const bool changed = !(spm_norm(spm_inner(h, self->h, n, 1)) >
                           (1 - NOTABLE_CHANGE) * creal(spm_inner(h, h, n, 1)) *
                               creal(spm_inner(self->h, self->h, n, 1)));
    const bool pending = self->feedback_length && fingerprint != self->proposed;
    if (!changed || (pending && self->bursts < self->proposed_at + PATIENCE))
        return pending;

    const uint16_t base = self->for_packets->fingerprint;
    const size_t length =
        spm_feedback_write(self->scheme, base, h, self->n_rx, self->feedback);
    spm_scheme* scheme =
        spm_feedback_read(self->scheme, base, self->feedback, length, NULL);
    spm_codebook codebook;
    // Out of memory, the link goes on with what it has.
    self->feedback_length = set_up(self, &codebook, scheme, scheme, NULL) ? length : 0;
    if (!self->feedback_length)
        return false;
    keep(self, &codebook);
    memcpy(self->h, h, n * sizeof *h);
    return self->proposed != fingerprint;
}
