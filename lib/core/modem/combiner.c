// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/combiner.h"

#include "common/error.h"
#include "common/numbers.h"
#include "mapping/frame.h"
#include "modem/demodulator.h"

typedef struct {
    spm_header header;
    size_t copies;
    spm_complex* blocks; // each has its triangular H, and then its y
} memory;

struct spm_combiner {
    spm_pool pool;
    size_t n_tx;
    size_t tau;
    size_t n_rows;
    size_t n_packets;
    memory* packets;
    memory* open;
    spm_complex* next; // block of the open packet
    spm_payload* payload;
};

spm_combiner* spm_combiner_create(const spm_scheme* scheme, size_t packets,
                                  spm_error* error)
{
    spm_combiner* self = spm_check_range("combine", packets, 1, SPM_MAX_COMBINED, error)
                             ? spm_object_create(sizeof *self, error)
                             : NULL;
    if (!self)
        return NULL;
    self->n_tx = scheme->info.n_tx;
    self->tau = scheme->info.tau;
    self->n_rows = spm_min(self->n_tx, SPM_MAX_RX);
    self->n_packets = packets;
    self->packets = spm_pool_take(&self->pool, packets, sizeof *self->packets);
    const size_t n_blocks = spm_ceil_div(
        spm_frame_most_symbols(scheme, SPM_MAX_PAYLOAD_BITS), SPM_BLOCK / self->tau);
    for (size_t i = 0; !self->pool.failed && i < packets; i++)
        self->packets[i].blocks =
            spm_pool_take(&self->pool, n_blocks * self->n_rows * (self->n_tx + SPM_BLOCK),
                          sizeof(spm_complex));
    self->payload = spm_pool_ok(&self->pool, error)
                        ? spm_payload_create(scheme, self->n_rows, error)
                        : NULL;
    return self->payload ? self : spm_object_destroy(self);
}

void spm_combiner_destroy(spm_combiner* self)
{
    if (self)
        spm_payload_destroy(self->payload);
    spm_object_destroy(self);
}

void spm_combiner_forget(spm_combiner* self, uint16_t sequence)
{
    self->packets[sequence % self->n_packets].copies = 0;
}

void spm_combiner_begin(spm_combiner* self, const spm_header* header)
{
    self->open = &self->packets[header->sequence % self->n_packets];
    const spm_header* held = &self->open->header;
    if (held->sequence != header->sequence || held->length != header->length ||
        held->codewords != header->codewords || held->fingerprint != header->fingerprint)
        self->open->copies = 0;
    self->open->header = *header;
    self->open->copies++;
    self->next = self->open->blocks;
}

static void rotate(spm_complex* kept, spm_complex* added, size_t n, spm_complex cosine,
                   spm_complex sine)
{
    for (size_t i = 0; i < n; i++) {
        const spm_complex old = kept[i];
        kept[i] = conjf(cosine) * old + conjf(sine) * added[i];
        added[i] = cosine * added[i] - sine * old;
    }
}

void spm_combiner_add(spm_combiner* self, const spm_complex* h, size_t n_rx,
                      double noise_var, const spm_complex* y, size_t n)
{
    const size_t n_tx = self->n_tx;
    const size_t length = n * self->tau;
    spm_complex* kept_h = self->next;
    spm_complex* kept_y = kept_h + self->n_rows * n_tx;
    self->next = kept_y + self->n_rows * length;
    if (self->open->copies == 1)
        memset(kept_h, 0, (size_t)(self->next - kept_h) * sizeof *kept_h);
    const float weight = (float)(1 / sqrt(noise_var));
    for (size_t r = 0; r < n_rx; r++) {
        spm_complex row_h[SPM_MAX_TX];
        spm_complex row_y[SPM_BLOCK];
        for (size_t t = 0; t < n_tx; t++)
            row_h[t] = weight * h[r * n_tx + t];
        for (size_t i = 0; i < length; i++)
            row_y[i] = weight * y[r * length + i];
        for (size_t t = 0; t < self->n_rows && t < n_tx; t++) {
            const spm_complex pivot = kept_h[t * n_tx + t];
            const float size = (float)sqrt(spm_norm(pivot) + spm_norm(row_h[t]));
            if (!(size > 1e-10F && size < 1e18F))
                continue;
            const spm_complex sine = row_h[t] / size;
            rotate(kept_h + t * n_tx + t, row_h + t, n_tx - t, pivot / size, sine);
            rotate(kept_y + t * length, row_y, length, pivot / size, sine);
        }
    }
}

const uint8_t* spm_combiner_finish(spm_combiner* self, const spm_scheme* scheme,
                                   size_t* copies)
{
    const spm_header* header = &self->open->header;
    *copies = self->open->copies;
    if (*copies < 2)
        return NULL;
    // An adaptive scheme's codebook can differ from packet to packet.
    spm_payload* other = scheme == self->payload->scheme
                             ? NULL
                             : spm_payload_create(scheme, self->n_rows, NULL);
    spm_payload* payload = other ? other : self->payload;
    const spm_complex* block = self->open->blocks;
    for (size_t done = 0, n = 0; done < header->codewords; done += n) {
        n = spm_min(SPM_BLOCK / self->tau, header->codewords - done);
        spm_payload_add(payload, block, 1, block + self->n_rows * self->n_tx, n);
        block += self->n_rows * (self->n_tx + n * self->tau);
    }
    const uint8_t* data = spm_payload_finish(payload, header);
    if (data)
        data = memmove(self->payload->data, data, header->length);
    spm_payload_destroy(other);
    return data;
}
