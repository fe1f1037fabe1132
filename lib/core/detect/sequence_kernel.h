// SPDX-License-Identifier: GPL-3.0-or-later
// The tree search of sequence.h, with lanes over the candidates.
#pragma once

#include "detect/sequence.h"
#include "linalg/rows.h"
#include "simd/linear_kernel.h"

// A path that costs this much more than the best is dropped: it is e^-14 times as likely.
// Halved, doubled: -21, +39 lost of the 3,000 packets in lib/bench/thresholds.py.
#define HOPELESS 14.0F

// Paths that parted from the best more than one or two of these periods ago are dropped,
// or they would fill the list with copies of one another. Halved, doubled: -22, +2 lost.
enum { DECISION_PERIOD = 16 };

typedef struct {
    int n;
    float costs[SPM_MAX_SURVIVORS];
    uint16_t ancestors[SPM_MAX_SURVIVORS]; // at the start of this period
} survivor_list;

// Sets rest to z less what is pending, for n channel uses from `use`. Returns its energy.
SPM_INLINE float take_off_pending(const spm_sequence* sequence, int n_tx, int use, int n,
                                  const spm_complex* pending, spm_complex* rest)
{
    float energy = 0;
    for (int s = 0; s < n; s++) {
        for (int j = 0; j < n_tx; j++) {
            const spm_complex left =
                sequence->z[j * sequence->z_stride + use + s] - pending[s * n_tx + j];
            rest[s * n_tx + j] = left;
            energy += __real__ left * __real__ left + __imag__ left * __imag__ left;
        }
    }
    return energy;
}

// Sets the weights of the features for one survivor. Returns the part of the cost that
// all its candidates share.
SPM_INLINE float set_weights(const spm_sequence_detector* self,
                             const spm_sequence* sequence, int use,
                             const spm_complex* pending)
{
    const int length = self->tau * self->n_tx;
    const spm_complex* scrambler = sequence->scrambler + use;
    spm_complex* rest = self->scratch;
    spm_complex* matched = rest + length;
    const float energy =
        take_off_pending(sequence, self->n_tx, use, self->tau, pending, rest);
    sum_all((sum_terms){self->adjoint, length, NULL, rest, length, false}, length,
            matched);
    float* weight = self->weights;
    for (size_t a = 0; a < self->search.n_axes; a++) {
        const spm_axis axis = self->search.axes[a];
        const spm_complex along = spm_timesf(
            matched[axis.slot * self->n_tx + axis.antenna], ~scrambler[axis.slot]);
        *weight++ = -2 * (axis.imaginary ? __imag__ along : __real__ along);
    }
    for (int s = 1; s < self->tau; s++) {
        for (int earlier = 0; earlier < s; earlier++) {
            const spm_complex rotation = spm_timesf(scrambler[s], ~scrambler[earlier]);
            *weight++ = 2 * __real__ rotation;
            *weight++ = -2 * __imag__ rotation;
        }
    }
    return energy;
}

// Writes each candidate's cost, and returns the least in each lane.
SPM_INLINE vec cost_candidates(const spm_sequence_detector* self, float shared,
                               float* costs, vec least)
{
    enum { WIDTH = SPM_MAX_LANES / LANES };
    for (int k = 0; k < self->n_padded; k += SPM_MAX_LANES) {
        vec sums[WIDTH];
        SPM_UNROLL
        for (int j = 0; j < WIDTH; j++)
            sums[j] = vec_load(self->bias + k + j * LANES) + shared;
        const float* features = self->features + k;
        for (int f = 0; f < self->n_features; f++, features += self->n_padded) {
            SPM_UNROLL
            for (int j = 0; j < WIDTH; j++)
                sums[j] = vec_fma(vec_all(self->weights[f]),
                                  vec_load(features + j * LANES), sums[j]);
        }
        SPM_UNROLL
        for (int j = 0; j < WIDTH; j++) {
            vec_store(costs + k + j * LANES, sums[j]);
            least = vec_min(sums[j], least);
        }
    }
    return least;
}

// Inserts a path in order of cost. Returns the cost that the next must beat.
SPM_INLINE float insert_path(survivor_list* next, spm_tree_node* nodes, int breadth,
                             float cost, spm_tree_node node, float limit)
{
    int place = next->n < breadth ? next->n++ : breadth - 1;
    for (; place > 0 && next->costs[place - 1] > cost; place--) {
        next->costs[place] = next->costs[place - 1];
        nodes[place] = nodes[place - 1];
    }
    next->costs[place] = cost;
    nodes[place] = node;
    return next->n < breadth ? limit : next->costs[breadth - 1];
}

// The best candidates of n_parents survivors, with costs counted from `best`. If all are
// NaN, the first stands in.
SPM_INLINE void choose_paths(const spm_sequence_detector* self, int n_parents, float best,
                             int breadth, survivor_list* next, spm_tree_node* nodes)
{
    float limit = HOPELESS;
    next->n = 0;
    for (int parent = 0; parent < n_parents; parent++) {
        for (int k = 0; k < self->n_padded; k += LANES) {
            const vec costs = vec_load(self->costs + parent * self->n_padded + k) - best;
            for (unsigned mask = vec_bits(costs < limit); mask; mask &= mask - 1) {
                const int lane = __builtin_ctz(mask);
                if (costs[lane] < limit)
                    limit = insert_path(
                        next, nodes, breadth, costs[lane],
                        (spm_tree_node){(uint16_t)parent, (uint16_t)(k + lane)}, limit);
            }
        }
    }
    if (next->n == 0)
        insert_path(next, nodes, breadth, 0, (spm_tree_node){0, 0}, limit);
}

SPM_INLINE void follow_ancestors(const survivor_list* last, bool decide,
                                 survivor_list* next, spm_tree_node* nodes)
{
    const uint16_t chosen = last->ancestors[nodes[0].parent];
    int n = 0;
    for (int i = 0; i < next->n; i++) {
        const uint16_t ancestor = last->ancestors[nodes[i].parent];
        if (decide && ancestor != chosen)
            continue;
        next->costs[n] = next->costs[i];
        next->ancestors[n] = decide ? (uint16_t)n : ancestor;
        nodes[n++] = nodes[i];
    }
    next->n = n;
}

// to = from + gain * echo, for n entries and on to the vector's end.
SPM_INLINE void add_echo(const spm_complex* from, spm_complex gain,
                         const spm_complex* echo, int n, spm_complex* to)
{
    const vec real = vec_all(__real__ gain);
    const vec imag = vec_all(__imag__ gain) * signs_of_j();
    for (int i = 0; i < n; i += LANES / 2) {
        const vec taps = vec_load_once((const float*)(echo + i));
        vec_store((float*)(to + i),
                  vec_fma(imag, vec_swap_pairs(taps),
                          vec_fma(real, taps, vec_load((const float*)(from + i)))));
    }
}

// What is pending after one more codeword. Both hold zeros from (span - 1) * n_tx on.
SPM_INLINE void extend_pending(const spm_sequence_detector* self,
                               const spm_complex* scrambler, size_t k,
                               const spm_complex* last, spm_complex* next)
{
    const spm_scheme* scheme = self->scheme;
    const int n_tx = self->n_tx;
    const int tau = self->tau;
    const int n = (self->span - 1) * n_tx;
    const spm_complex* from = last + tau * n_tx;
    for (size_t a = scheme->first_antenna[k]; a < scheme->first_antenna[k + 1]; a++) {
        const int t = scheme->antennas[a];
        const spm_complex* entries =
            scheme->codewords + (k * (size_t)n_tx + (size_t)t) * (size_t)tau;
        for (int s = 0; s < tau; s++, from = next)
            add_echo(from, spm_timesf(entries[s], scrambler[s]),
                     self->echoes + t * self->window + (tau - s) * n_tx, n, next);
    }
    if (from != next)
        memcpy(next, from, (size_t)n * sizeof *next);
}

SPM_INLINE void start_pending(const spm_sequence_detector* self,
                              const spm_sequence* sequence)
{
    memset(self->pending, 0,
           (size_t)(2 * sequence->breadth * self->window) * sizeof *self->pending);
    for (int l = 1; l < self->span; l++) {
        for (int t = 0; t < self->n_tx; t++) {
            const spm_complex sent = sequence->x[t * sequence->x_stride - l];
            if (sent != 0)
                add_echo(self->pending, sent,
                         self->echoes + t * self->window + l * self->n_tx,
                         (self->span - l) * self->n_tx, self->pending);
        }
    }
}

// The survivor that is best once the silence after the sequence is counted.
SPM_INLINE int best_at_end(const spm_sequence_detector* self,
                           const spm_sequence* sequence, const survivor_list* last,
                           const spm_complex* pending)
{
    int best = 0;
    float least = __builtin_inff();
    for (int i = 0; i < last->n; i++) {
        float cost = last->costs[i];
        for (int s = 0; s < sequence->n_silent; s++)
            cost += take_off_pending(sequence, self->n_tx, sequence->n * self->tau + s, 1,
                                     pending + i * self->window + s * self->n_tx,
                                     self->scratch);
        best = cost < least ? i : best;
        least = cost < least ? cost : least;
    }
    return best;
}

SPM_INLINE void trace_back(const spm_sequence_detector* self,
                           const spm_sequence* sequence, int path)
{
    const int tau = self->tau;
    for (int i = sequence->n; i-- > 0;) {
        const spm_tree_node node = self->tree[i][path];
        const spm_complex* entries =
            self->scheme->codewords + (ptrdiff_t)node.codeword * self->n_tx * tau;
        for (int t = 0; t < self->n_tx; t++) {
            for (int s = 0; s < tau; s++)
                sequence->x[t * sequence->x_stride + i * tau + s] =
                    spm_timesf(*entries++, sequence->scrambler[i * tau + s]);
        }
        path = node.parent;
    }
}

// The candidate of least cost, for a slicer's input that is descrambled.
SPM_INLINE size_t nearest_image(const spm_sequence_detector* self, int n_tx,
                                const spm_complex* input)
{
    vec least = vec_all(__builtin_inff());
    ivec best = ivec_all(0);
    for (int k = 0; k < self->n_padded; k += LANES) {
        vec by_real = vec_load(self->bias + k);
        vec by_imag = vec_all(0);
        SPM_UNROLL
        for (int j = 0; j < n_tx; j++) {
            const float* parts = self->images + 2 * j * self->n_padded + k;
            by_real = vec_fma(vec_all(__real__ input[j]), vec_load(parts), by_real);
            by_imag = vec_fma(vec_all(__imag__ input[j]),
                              vec_load(parts + self->n_padded), by_imag);
        }
        vec_keep_least(&least, &best, by_real + by_imag, ivec_all(k));
    }
    const int lane = __builtin_ctz(vec_bits(least == vec_all_least(least)));
    return (size_t)(best[lane] + lane);
}

// Each decision waits for the last, so what counts is the length of that chain. What is
// pending stays in place, and the time slides along it.
SPM_INLINE void feed_back(const spm_sequence_detector* self, const spm_sequence* sequence,
                          int n_tx)
{
    const spm_scheme* scheme = self->scheme;
    spm_complex* pending = self->pending;
    memset(pending + self->window, 0, (size_t)(sequence->n * n_tx) * sizeof *pending);
    for (int t = 0; t < n_tx; t++)
        memset(sequence->x + t * sequence->x_stride, 0,
               (size_t)sequence->n * sizeof *pending);
    spm_complex input[SPM_MAX_PLAIN] = {0};
    for (int i = 0; i < sequence->n; i++) {
        SPM_UNROLL
        for (int j = 0; j < n_tx; j++)
            input[j] = spm_timesf(sequence->z[j * sequence->z_stride + i] -= *pending++,
                                  ~sequence->scrambler[i]);
        const size_t k = nearest_image(self, n_tx, input);
        for (size_t a = scheme->first_antenna[k]; a < scheme->first_antenna[k + 1]; a++) {
            const int t = scheme->antennas[a];
            const spm_complex sent = spm_timesf(
                scheme->codewords[k * (size_t)n_tx + (size_t)t], sequence->scrambler[i]);
            sequence->x[t * sequence->x_stride + i] = sent;
            add_echo(pending, sent, self->echoes + t * self->window + n_tx,
                     (self->span - 1) * n_tx, pending);
        }
    }
}

// n_silent must be below the span. Symbols that are not finite give some valid decisions.
static void search_sequence(spm_sequence_detector* self, const spm_sequence* sequence)
{
    const int breadth = sequence->breadth;
    survivor_list lists[2] = {{.n = 1}};
    spm_complex* const pending[] = {self->pending,
                                    self->pending + breadth * self->window};
    start_pending(self, sequence);
    if (spm_feedback_is_plain(self, breadth)) {
        if (self->n_tx == 2)
            feed_back(self, sequence, 2);
        else if (self->n_tx == 4)
            feed_back(self, sequence, 4);
        else if (self->n_tx == 8)
            feed_back(self, sequence, 8);
        else
            feed_back(self, sequence, self->n_tx);
        return;
    }
    for (int i = 0; i < sequence->n; i++) {
        const survivor_list* last = &lists[i % 2];
        survivor_list* next = &lists[1 - i % 2];
        spm_tree_node* nodes = self->tree[i];
        vec least = vec_all(__builtin_inff());
        for (int s = 0; s < last->n; s++) {
            const float shared = set_weights(self, sequence, i * self->tau,
                                             pending[i % 2] + s * self->window);
            least = cost_candidates(self, last->costs[s] + shared,
                                    self->costs + s * self->n_padded, least);
        }
        choose_paths(self, last->n, vec_least(least), breadth, next, nodes);
        self->counts.crowded += next->n == breadth;
        self->counts.survivors += (size_t)last->n;
        follow_ancestors(last, i % DECISION_PERIOD == 0, next, nodes);
        for (int s = 0; s < next->n; s++)
            extend_pending(self, sequence->scrambler + i * self->tau, nodes[s].codeword,
                           pending[i % 2] + nodes[s].parent * self->window,
                           pending[1 - i % 2] + s * self->window);
    }
    self->counts.steps += (size_t)sequence->n;
    trace_back(
        self, sequence,
        best_at_end(self, sequence, &lists[sequence->n % 2], pending[sequence->n % 2]));
}
