// SPDX-License-Identifier: GPL-3.0-or-later
// Moves samples through the three stages, and times the draws.
#include "channel/fading.h"
#include "channel/propagation.h"
#include "channel/receive_chain.h"
#include "channel/transmit_chain.h"
#include "common/error.h"

// Well above the draws that the lookahead can hold back, which is one for each sample.
enum { MAX_PENDING = 64 };

struct spm_radio_channel {
    spm_pool pool;
    spm_transmit_chain transmitter;
    spm_propagation propagation;
    spm_receive_chain chain;
    void (*report)(uint64_t sample, const spm_complex* h, void* context);
    void* context;
    spm_complex* response;
    bool unreported; // the newest draw
    bool begun;      // this stream has had a report
    int64_t pushed;
    int64_t last_fade; // the input sample of the newest draw
    // A ring of the samples at the antennas from which new draws hold.
    int64_t* pending;
    size_t max_pending;
    size_t n_asked;
    size_t n_drawn;
};

// Whether a fade at sample 0 replaces the first draw. It decides which of a seed's
// matrices each burst gets, so it must stay as it is: true for a random flat model behind
// a delay or a clock offset.
static bool redraws_at_start(const spm_propagation* paths)
{
    const bool given = paths->turn > 0;
    return spm_fading_is_flat(paths->fading) && !given && !paths->doppler.hold &&
           (paths->line.latest > 0 || paths->line.drift != 0);
}

spm_radio_channel* spm_radio_channel_create(const spm_fading* fading,
                                            const spm_radio_channel_config* config,
                                            spm_error* error)
{
    if (!spm_radio_config_check(fading, config, error))
        return NULL;
    const spm_kernels* kernels = spm_kernels_choose(error);
    spm_radio_channel* self = kernels ? spm_object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    const size_t n_rx = spm_fading_n_rx(fading);
    spm_transmit_chain_init(&self->transmitter, spm_fading_n_tx(fading), config,
                            &self->pool);
    spm_propagation_init(&self->propagation, fading, config, kernels, &self->pool);
    spm_receive_chain_init(&self->chain, n_rx, config, kernels, &self->pool);
    self->response = spm_pool_take(&self->pool, n_rx * spm_fading_n_tx(fading),
                                   sizeof *self->response);
    // Each sample that is pushed during the precursor may ask for a draw.
    self->max_pending =
        MAX_PENDING + (size_t)(spm_fading_paths(fading)->precursor * config->sample_rate);
    self->pending = spm_pool_take(&self->pool, self->max_pending, sizeof *self->pending);
    if (!spm_pool_ok(&self->pool, error))
        return spm_object_destroy(self);
    self->report = config->report;
    self->context = config->context;
    self->unreported = true;
    spm_propagation_draw(&self->propagation);
    self->last_fade = redraws_at_start(&self->propagation) ? -1 : 0;
    return self;
}

void spm_radio_channel_destroy(spm_radio_channel* channel)
{
    spm_object_destroy(channel);
}

spm_status spm_radio_channel_set_noise_var(spm_radio_channel* channel, double noise_var,
                                           spm_error* error)
{
    if (!spm_check_noise_var(noise_var, error))
        return SPM_INVALID;
    channel->chain.sigma = (float)sqrt(noise_var);
    return SPM_OK;
}

void spm_radio_channel_fade(spm_radio_channel* channel)
{
    const spm_delay_line* line = &channel->propagation.line;
    if (channel->last_fade == channel->pushed)
        return;
    channel->last_fade = channel->pushed;
    channel->pending[channel->n_asked++ % channel->max_pending] =
        spm_delay_line_arrival(line, channel->pushed, channel->propagation.onset);
}

size_t spm_radio_channel_push(spm_radio_channel* channel, const spm_complex* const* x,
                              size_t first, size_t n)
{
    spm_delay_line* line = &channel->propagation.line;
    if (channel->n_asked - channel->n_drawn == channel->max_pending)
        return 0;
    n = spm_min(n, spm_delay_line_room(line));
    for (size_t t = 0; n > 0 && t < line->n_streams; t++) {
        if (x)
            memcpy(spm_delay_line_tail(line, t), x[t] + first, n * sizeof **x);
        else
            memset(spm_delay_line_tail(line, t), 0, n * sizeof **x);
    }
    spm_transmit_chain_run(&channel->transmitter, line, n);
    line->end += (int64_t)n;
    channel->pushed += (int64_t)n;
    return n;
}

static void report_draw(spm_radio_channel* self)
{
    if (!self->unreported || !self->report)
        return;
    const spm_delay_line* antennas = &self->chain.line;
    const int64_t sample =
        spm_delay_line_arrival(antennas, self->propagation.line.next, antennas->earliest);
    spm_propagation_response(&self->propagation, self->response);
    self->report(self->begun ? (uint64_t)sample : 0, self->response, self->context);
    self->unreported = false;
    self->begun = true;
}

// Makes the draws that are due. Returns for how many of n samples the last one holds.
static size_t draw(spm_radio_channel* self, size_t n)
{
    for (; self->n_drawn < self->n_asked; self->n_drawn++) {
        const int64_t left = self->pending[self->n_drawn % self->max_pending] -
                             self->propagation.line.next;
        if (left > 0)
            return spm_min(n, (size_t)left);
        spm_propagation_draw(&self->propagation);
        self->unreported = true;
    }
    return n;
}

// Brings to the antennas all that has been pushed and has room there.
static void propagate(spm_radio_channel* self)
{
    spm_delay_line* sent = &self->propagation.line;
    spm_delay_line* antennas = &self->chain.line;
    for (;;) {
        size_t n = spm_min(spm_delay_line_ready(sent), spm_delay_line_room(antennas));
        if (n == 0)
            break;
        n = draw(self, n);
        report_draw(self);
        spm_propagation_run(&self->propagation, n, antennas);
    }
    if (sent->next == sent->stop)
        spm_delay_line_finish(antennas);
}

size_t spm_radio_channel_pull(spm_radio_channel* channel, spm_complex* const* y,
                              size_t first, size_t room)
{
    size_t done = 0;
    while (done < room) {
        if (spm_delay_line_ready(&channel->chain.line) < SPM_DELAY_PIECE)
            propagate(channel);
        const size_t n = spm_min(spm_delay_line_ready(&channel->chain.line), room - done);
        if (n == 0)
            break;
        report_draw(channel); // under rx_delay, output begins before any propagation
        spm_receive_chain_run(&channel->chain, y, first + done, n);
        done += n;
    }
    return done;
}

void spm_radio_channel_finish(spm_radio_channel* channel)
{
    spm_delay_line_finish(&channel->propagation.line);
}

void spm_radio_channel_restart(spm_radio_channel* channel)
{
    spm_delay_line_restart(&channel->propagation.line);
    spm_delay_line_restart(&channel->chain.line);
    if (channel->pushed > 0)
        channel->last_fade = -1;
    channel->pushed = 0;
    channel->transmitter.silence = SPM_BURST_GAP;
    channel->n_drawn = channel->n_asked;
    channel->unreported = true;
    channel->begun = false;
}

uint64_t spm_radio_channel_length(const spm_radio_channel* channel, uint64_t n)
{
    return (uint64_t)spm_delay_line_length(
        &channel->chain.line,
        spm_delay_line_length(&channel->propagation.line, (int64_t)n));
}

uint64_t spm_radio_channel_arrival(const spm_radio_channel* channel, uint64_t sample,
                                   size_t tx, size_t rx)
{
    const spm_propagation* paths = &channel->propagation;
    int64_t delay = INT64_MAX;
    for (size_t i = tx; i < paths->n_paths * paths->n_tx; i += paths->n_tx)
        delay = paths->delays[i] < delay ? paths->delays[i] : delay;
    return (uint64_t)spm_delay_line_arrival(
        &channel->chain.line,
        spm_delay_line_arrival(&paths->line, (int64_t)sample, delay),
        channel->chain.branches[rx].delay);
}
