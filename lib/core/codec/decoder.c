// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/decoder.h"

#include <spatialmod/modulate.h>
#include <spatialmod/trellis.h>

#include "codec/collector.h"
#include "codec/fec_decoder.h"
#include "common/numbers.h"

// A frame that is decoded alone fills the Viterbi decoder's lanes with short windows.
enum { LONE_WINDOW = 128 };

struct spm_decoder {
    spm_pool pool;
    const spm_scheme* scheme;
    spm_detector* detector;   // or NULL
    spm_collector* collector; // or NULL; it takes the detector's place
    spm_batch batch;          // the detector's, if there is one
    spm_viterbi* viterbi;     // or NULL
    spm_fec_decoder* fec;     // or NULL
    bool decides;             // on each codeword alone
    int32_t* indices;
    size_t n_indices;
    uint8_t* bits;
    size_t n_bits; // that the Viterbi decoder has given
    // Under a differential scheme.
    spm_detector* column_detector; // for tentative decisions, or NULL
    int32_t columns[SPM_MAX_RUN];
    double noise_var; // of the last run
};

static bool set_up_collector(spm_decoder* self, const spm_decoder_config* config,
                             size_t held, spm_error* error)
{
    const spm_kernels* kernels = spm_kernels_choose(error);
    if (!kernels || spm_check_own_detector(self->scheme, error) != SPM_OK)
        return false;
    self->collector = spm_collector_create(kernels, self->scheme, config->n_rows, held,
                                           config->detect, config->context, &self->pool);
    if (self->collector && !self->fec)
        self->indices = self->collector->indices;
    return true;
}

static bool set_up_detector(spm_decoder* self, const spm_decoder_config* config,
                            size_t held, spm_error* error)
{
    const spm_scheme_info* info = &self->scheme->info;
    if (config->detect || !(self->decides || info->differential)) {
        self->batch =
            spm_batch_create(config->n_rows, info->n_tx, info->tau, &self->pool);
        return (!config->detect || set_up_collector(self, config, held, error)) &&
               spm_pool_ok(&self->pool, error);
    }
    self->detector =
        spm_detector_create_for(self->scheme, config->n_rows, 0, config->choice, error);
    if (self->detector)
        self->batch = self->detector->batch;
    return self->detector != NULL;
}

static bool set_up(spm_decoder* self, const spm_decoder_config* config, spm_error* error)
{
    const spm_scheme* scheme = self->scheme;
    const size_t longest = spm_frame_max_symbols(scheme, config->frame_bits);
    const size_t held = config->n_frames * (longest + SPM_BATCH);
    self->indices = spm_pool_take(&self->pool, held, sizeof *self->indices);
    self->bits =
        spm_pool_take(&self->pool,
                      scheme->trellis ? held * scheme->trellis->info.k + 64
                                      : spm_frame_room(scheme, config->frame_bits),
                      1);
    self->fec = scheme->fec ? spm_pool_take(&self->pool, 1, sizeof *self->fec) : NULL;
    self->decides = config->tentative || !spm_scheme_is_coded(scheme);
    if (!spm_pool_ok(&self->pool, error))
        return false;
    if (self->fec) {
        const spm_fec_layout layout = spm_frame_longest(scheme, config->frame_bits);
        if (!spm_fec_decoder_init(self->fec, scheme, &layout, config->n_rows,
                                  config->in_batches || scheme->info.differential,
                                  config->choice, &self->pool, error))
            return false;
    }
    if (scheme->info.differential && config->tentative) {
        self->column_detector =
            spm_detector_create(scheme->columns, config->n_rows, 0, error);
        if (!self->column_detector)
            return false;
    }
    if (scheme->trellis) {
        self->viterbi = spm_viterbi_create(
            scheme, config->n_rows, config->tentative ? LONE_WINDOW : longest, 0, error);
        if (!self->viterbi)
            return false;
    }
    return set_up_detector(self, config, held, error);
}

spm_decoder* spm_decoder_create(const spm_scheme* scheme,
                                const spm_decoder_config* config, spm_error* error)
{
    spm_decoder* self = spm_object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->scheme = scheme;
    if (set_up(self, config, error))
        return self;
    spm_decoder_destroy(self);
    return NULL;
}

void spm_decoder_destroy(spm_decoder* self)
{
    if (self) {
        spm_detector_destroy(self->detector);
        spm_detector_destroy(self->column_detector);
        spm_viterbi_destroy(self->viterbi);
    }
    spm_object_destroy(self);
}

static spm_factored* factored_of(const spm_decoder* self)
{
    return self->fec        ? self->fec->demapper.record.factored
           : self->detector ? self->detector->factored
                            : NULL;
}

void spm_decoder_reset(spm_decoder* self)
{
    spm_factored* factored = factored_of(self);
    if (factored)
        factored->tried.patterns = factored->tried.symbols = 0;
    if (self->collector)
        spm_collector_clear(self->collector);
    if (self->viterbi)
        spm_viterbi_flush(self->viterbi, self->bits + self->n_bits);
    if (self->fec)
        spm_record_clear(&self->fec->demapper.record);
    if (self->scheme->info.differential) {
        spm_differencer_restart(&self->detector->differencer);
        spm_differencer_take(&self->detector->differencer);
    }
    self->n_indices = self->n_bits = 0;
}

static void add_differences(spm_decoder* self)
{
    const size_t n = spm_differencer_take(&self->detector->differencer);
    if (n == 0)
        return;
    spm_decoder_add_batch(self, SPM_DIFFERENTIAL_NOISE * self->noise_var);
    self->n_indices -= SPM_BATCH - n;
}

static const int32_t* add_columns(spm_decoder* self, const spm_observations* run)
{
    spm_detector* detector = self->detector;
    self->noise_var = run->noise_var;
    for (size_t done = 0; done < run->n;) {
        done = spm_differencer_fill(&detector->differencer, run->y, done, run->n,
                                    self->batch.h, self->batch.y);
        if (detector->differencer.n_lanes == SPM_BATCH)
            add_differences(self);
    }
    if (!self->column_detector)
        return NULL;
    spm_detector_set_channel(self->column_detector, run->h, run->noise_var, NULL);
    spm_detector_run(self->column_detector, run->y, 0, run->n, self->columns);
    return self->columns;
}

// A channel that is refused leaves the last one in place, and the frame comes out wrong.
const int32_t* spm_decoder_add(spm_decoder* self, const spm_observations* observations)
{
    if (self->scheme->info.differential)
        return add_columns(self, observations);
    const spm_observations run = *observations;
    if (self->collector) {
        spm_collector_add(self->collector, &run);
        return NULL;
    }
    int32_t* indices = self->indices + self->n_indices;
    self->n_indices += run.n;
    if (self->viterbi) {
        spm_viterbi_set_channel(self->viterbi, run.h, run.noise_var, NULL);
        self->n_bits +=
            spm_viterbi_push(self->viterbi, run.y, 0, run.n, self->bits + self->n_bits);
    }
    if (self->fec)
        spm_record_add(&self->fec->demapper.record, &run);
    if (!self->decides)
        return NULL;
    spm_detector_set_channel(self->detector, run.h, run.noise_var, NULL);
    spm_detector_run(self->detector, run.y, 0, run.n, indices);
    return indices;
}

const spm_batch* spm_decoder_batch(const spm_decoder* self)
{
    return self->viterbi ? NULL : &self->batch;
}

void spm_decoder_add_batch(spm_decoder* self, double noise_var)
{
    if (self->collector)
        spm_collector_add_batch(self->collector, &self->batch, noise_var);
    else if (self->fec)
        spm_record_add_batch(&self->fec->demapper.record, self->batch.h, self->batch.y,
                             noise_var);
    else
        spm_detector_run_batch(self->detector, noise_var, SPM_BATCH,
                               self->indices + self->n_indices);
    self->n_indices += SPM_BATCH;
}

void spm_decoder_end_frame(spm_decoder* self)
{
    if (self->viterbi)
        self->n_bits +=
            spm_viterbi_end(self->viterbi, true, 0, self->bits + self->n_bits);
    if (self->scheme->info.differential) {
        add_differences(self);
        spm_differencer_restart(&self->detector->differencer);
    }
}

int32_t* spm_decoder_indices(spm_decoder* self)
{
    return self->indices;
}

bool spm_decoder_finish(spm_decoder* self, spm_error* error)
{
    if (!self->collector)
        return true;
    spm_collector_flush(self->collector);
    if (self->collector->failure.status != SPM_OK)
        *error = self->collector->failure;
    return self->collector->failure.status == SPM_OK;
}

double spm_decoder_tried(const spm_decoder* self)
{
    const spm_factored* factored = factored_of(self);
    return factored ? factored->tried.patterns / spm_greater(1, factored->tried.symbols)
                    : 0;
}

const int32_t* spm_decoder_decisions(const spm_decoder* self)
{
    return spm_scheme_is_coded(self->scheme) ? NULL : self->indices;
}

// Returns whether the frame is plausible.
static bool decode_fec(spm_decoder* self, const spm_frame* frame)
{
    spm_fec_decoder* fec = self->fec;
    const float* llrs = self->collector ? self->collector->llrs +
                                              frame->first * self->scheme->info.max_bits
                                        : NULL;
    if (!spm_fec_decode(fec, frame->n_bits, frame->end - frame->first, llrs)) {
        memset(self->bits, 0, frame->n_bits);
        return false;
    }
    if (!spm_fec_is_reversed(self->scheme->fec)) {
        spm_fec_read_bits(fec, self->bits);
        return fec->unsatisfied == 0;
    }
    const bool valid = spm_fec_read_data(fec, self->indices);
    return spm_frame_unmap(self->scheme, frame->position, self->indices,
                           fec->layout.n_data, self->bits, frame->n_bits) &&
           valid && fec->unsatisfied == 0;
}

const uint8_t* spm_decoder_bits(spm_decoder* self, const spm_frame* frame,
                                bool* plausible)
{
    if (self->viterbi) {
        const size_t k = self->scheme->trellis->info.k;
        self->n_bits += spm_viterbi_flush(self->viterbi, self->bits + self->n_bits);
        return self->bits + frame->number * spm_ceil_div(frame->n_bits, k) * k;
    }
    if (self->fec ? !decode_fec(self, frame)
                  : !spm_frame_unmap(
                        self->scheme, frame->position, self->indices + frame->first,
                        frame->end - frame->first, self->bits, frame->n_bits))
        *plausible = false;
    return self->bits;
}

// One wrong differential codeword would spoil every block that is expected after it.
bool spm_decoder_can_guide(const spm_decoder* self)
{
    return spm_scheme_is_coded(self->scheme) && !self->scheme->info.differential;
}

double spm_decoder_unsatisfied(const spm_decoder* self)
{
    return self->fec ? self->fec->unsatisfied : 0;
}

// An encoder's state is its last inputs, of which the tail's length is enough.
void spm_decoder_expect(const spm_decoder* self, size_t first, size_t n,
                        spm_complex* const* x)
{
    if (self->fec) {
        spm_fec_expect(self->fec, first, n, x);
        return;
    }
    const spm_trellis_info* code = &self->scheme->trellis->info;
    const size_t steps = self->n_bits / code->k;
    const size_t from = first - spm_min(first, code->tail);
    const size_t with_bits = spm_min(first + n, steps) - spm_min(from, steps);
    const size_t state = spm_trellis_encode(code, 0, self->bits + from * code->k,
                                            with_bits, self->indices + from);
    spm_trellis_encode(code, state, NULL, first + n - from - with_bits,
                       self->indices + from + with_bits);
    spm_modulate(self->scheme, self->indices + first, n, x, NULL);
}
