// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/drift.h"

#include "waveform/budget.h"

// The energy that a piece must explain, over the noise's variance. At the best of a
// hundred places, noise does so once in 200 times.
static const double PER_PIECE = 10;
// Standard deviations for the quick test, which noise passes once in 300,000 times.
static const double SIGNIFICANCE = 4.5;
// The share of the residual that a curve must explain: 1 dB. Under Doppler each transmit
// antenna's gain moves on its own, and the tap tracker follows that better.
static const double MIN_EXPLAINED = 0.2;
// Noise below this share of the signal is not told from the pulse's own errors.
static const double NOISE_FLOOR = 1e-4;
// A gain below -40 dB is a channel that has gone, and is not made up for.
static const double MIN_GAIN = 1e-4;
// The chirp that is taken for a carrier that settles, in radians per symbol in each
// symbol. Phase noise of 0.4 degrees in a symbol seldom shows it.
static const double MIN_CHIRP = 2.5e-5;

enum {
    MIN_PIECE = 6,  // symbols; a shorter one could explain a wrong decision
    SHORT_PART = 8, // symbols in which the gain counts as steady
    MAX_PARTS = 8,  // of the quick test
    MAX_TURNS = 3,  // of a piece
    MAX_DEPTH = 12, // of the segmentation, which bounds its work
};

void spm_drift_init(spm_drift* self, const spm_front_end* front, int longest,
                    spm_pool* pool)
{
    const size_t n = (size_t)longest + 2 * (size_t)SPM_MARGIN;
    *self = (spm_drift){front->kernels, front->n_rx,
                        .curve = spm_rows_take(pool, front->n_rx, longest)};
    self->antennas = spm_rows_take(pool, 2 * front->n_rx, longest);
    self->fitted = spm_rows_take(pool, front->n_rx + 1, longest);
    self->products = spm_pool_take(pool, n, sizeof *self->products);
    self->weights = spm_pool_take(pool, n, sizeof *self->weights);
    self->powers = spm_pool_take(pool, n, sizeof *self->powers);
}

// A chi-squared test of the gains in a few parts of each row.
bool spm_drift_is_likely(const spm_drift_data* data)
{
    const spm_kernels* kernels = data->whitener->kernels;
    const int n = spm_length(data->range);
    const int n_parts = spm_imax(spm_imin(n / (4 * SHORT_PART), MAX_PARTS), 1);
    const int n_rows = data->whitener->n_rows;
    const double one_limit = spm_gamma_quantile(n_parts, SIGNIFICANCE);
    double total = 0;
    for (int r = 0; r < n_rows; r++) {
        const spm_complex* y = spm_at(data->y, r, data->range.first);
        const spm_complex* model = spm_at(data->model, r, data->range.first);
        double left = crealf(spm_dot(kernels, y, y, n));
        double explained = 0;
        const double floor = NOISE_FLOOR * left + 1e-30;
        for (int i = 0; i < n_parts; i++) {
            const int first = n * i / n_parts;
            const int length = n * (i + 1) / n_parts - first;
            const double complex product =
                spm_dot(kernels, y + first, model + first, length);
            const double energy =
                crealf(spm_dot(kernels, model + first, model + first, length)) + 1e-30;
            explained += spm_norm(product - energy) / energy;
            left -= spm_norm(product) / energy;
        }
        const double score = explained * (n - n_parts) / spm_greater(left, floor);
        if (score > one_limit)
            return true;
        total += score;
    }
    return total > spm_gamma_quantile(n_parts * n_rows, SIGNIFICANCE);
}

// The fit of one curve. Its arrays count from the start of the range.
typedef struct {
    spm_complex* products; // y conj(model), turned back by the frequencies so far
    float* weights;        // |model|^2
    float* powers;         // |y|^2
    spm_complex* curve;
    int n;
    int n_terms;     // in each of those sums
    double residual; // the energy that the model leaves as it is
    double noise_var;
    double explained; // of that energy
    int n_pieces;
} series;

static series begin_series(const spm_drift* self, int row, spm_range range)
{
    const series made = {self->products, self->weights, self->powers,
                         spm_at(self->fitted, row, range.first), .n = spm_length(range)};
    for (int i = 0; i < made.n; i++) {
        made.products[i] = made.weights[i] = made.powers[i] = 0;
        made.curve[i] = 1;
    }
    return made;
}

static void add_row(series* to, const spm_complex* y, const spm_complex* model,
                    float weight)
{
    for (int i = 0; i < to->n; i++) {
        to->products[i] += weight * spm_timesf(y[i], conjf(model[i]));
        to->weights[i] += weight * crealf(spm_timesf(model[i], conjf(model[i])));
        to->powers[i] += weight * crealf(spm_timesf(y[i], conjf(y[i])));
    }
    to->n_terms += weight > 0;
}

typedef struct {
    double complex product;
    double weight;
} sums;

static sums sum_over(const series* self, spm_range piece)
{
    sums total = {0, 1e-30};
    for (int i = piece.first; i < piece.end; i++) {
        total.product += self->products[i];
        total.weight += self->weights[i];
    }
    return total;
}

// Of y, along the model.
static double energy_of(sums piece)
{
    return spm_norm(piece.product) / piece.weight;
}

// The noise is what is left when each short part has a gain of its own.
static void measure(series* self)
{
    double power = 0;
    double along = 0;
    int n_parts = 0;
    for (int i = 0; i < self->n; i++)
        power += self->powers[i];
    for (int i = 0; i < self->n; i += SHORT_PART, n_parts++)
        along +=
            energy_of(sum_over(self, (spm_range){i, spm_imin(i + SHORT_PART, self->n)}));
    const sums all = sum_over(self, (spm_range){0, self->n});
    self->residual = power - 2 * creal(all.product) + all.weight;
    self->noise_var = spm_greater(power - along, NOISE_FLOOR * power + 1e-30) /
                      spm_imax(self->n * self->n_terms - n_parts, 1);
    self->explained = self->residual - power;
}

// The energy along the model if a piece is cut at the best place.
static double find_cut(const series* self, spm_range piece, sums all, int* cut)
{
    sums before = sum_over(
        self, (spm_range){piece.first, spm_imin(piece.first + MIN_PIECE, piece.end)});
    double most = 0;
    for (int i = piece.first + MIN_PIECE; i + MIN_PIECE <= piece.end; i++) {
        const sums after = {all.product - before.product,
                            all.weight - before.weight + 1e-9 * all.weight};
        const double energy = energy_of(before) + energy_of(after);
        if (energy > most) {
            most = energy;
            *cut = i;
        }
        before.product += self->products[i];
        before.weight += self->weights[i];
    }
    return most;
}

// From the turn between neighbouring parts of this length.
static double estimate_frequency(const series* self, spm_range piece, int length)
{
    double complex turn = 0;
    double complex last = 0;
    for (int i = piece.first; i + length <= piece.end; i += length) {
        const double complex part = sum_over(self, (spm_range){i, i + length}).product;
        turn += part * conj(last);
        last = part;
    }
    return carg(turn) / length;
}

// A phase that runs as frequency t + bend t^2 / 2, with t from a piece's first symbol.
typedef struct {
    double frequency;
    double bend;
} motion;

// From the phases of three thirds.
static motion estimate_bend(const series* self, spm_range piece)
{
    const int length = spm_length(piece) / 3;
    double complex thirds[3];
    for (int k = 0; k < 3; k++)
        thirds[k] = sum_over(self, (spm_range){piece.first + k * length,
                                               piece.first + (k + 1) * length})
                        .product;
    const double early = carg(thirds[1] * conj(thirds[0])) / length;
    const double late = carg(thirds[2] * conj(thirds[1])) / length;
    return (motion){early - (late - early), (late - early) / length};
}

static double complex sum_turned(const series* self, spm_range piece, motion by)
{
    const spm_complex bend = spm_phasor(-by.bend);
    spm_complex onward = spm_phasor(-by.frequency);
    spm_complex phasor = 1;
    double complex sum = 0;
    for (int i = piece.first; i < piece.end; i++) {
        sum += spm_timesf(self->products[i], phasor);
        phasor = spm_timesf(phasor, onward);
        onward = by.bend != 0 ? spm_timesf(onward, bend) : onward;
    }
    return sum / fmaxf(cabsf(phasor), 1); // rounding may have raised its magnitude
}

static void turn(series* self, spm_range piece, motion by)
{
    const double complex bend = cexp(-I * by.bend);
    double complex onward = cexp(-I * by.frequency);
    double complex phasor = 1;
    for (int i = piece.first; i < piece.end; i++, phasor *= onward, onward *= bend) {
        self->products[i] = spm_timesf(self->products[i], (spm_complex)phasor);
        self->curve[i] = spm_timesf(self->curve[i], (spm_complex)phasor);
    }
}

// Turns a piece by the best of three motions, if that gives more energy than `least` and
// its price. Halves give a fine frequency, short parts one of a wide range, and thirds a
// bend.
static bool try_motion(series* self, spm_range piece, double weight, double least)
{
    // A real number is worth half of a piece, which has two and a place.
    const double price = PER_PIECE * self->noise_var / 2;
    const int n = spm_length(piece);
    const bool is_long = n > 4 * SHORT_PART;
    const motion motions[] = {
        {estimate_frequency(self, piece, n / 2), 0},
        {is_long ? estimate_frequency(self, piece, SHORT_PART) : 0, 0},
        is_long ? estimate_bend(self, piece) : (motion){0}};
    const motion* best = NULL;
    for (const motion* each = motions; each < motions + (is_long ? 3 : 1); each++) {
        const double energy = spm_norm(sum_turned(self, piece, *each)) / weight -
                              (each->bend != 0 ? 2 : 1) * price;
        best = energy > least ? each : best;
        least = spm_greater(least, energy);
    }
    if (best)
        turn(self, piece, *best);
    return best != NULL;
}

// Returns where to cut the piece, or 0 if it has fitted it whole.
static int fit_piece(series* self, spm_range piece, bool may_cut)
{
    const double price = PER_PIECE * self->noise_var;
    sums all = sum_over(self, piece);
    for (int turns = 0; spm_length(piece) >= 2 * MIN_PIECE; turns++) {
        int cut = 0;
        const double if_cut = may_cut ? find_cut(self, piece, all, &cut) : 0;
        if (turns < MAX_TURNS &&
            try_motion(self, piece, all.weight,
                       spm_greater(if_cut - price, energy_of(all)))) {
            all = sum_over(self, piece);
            continue;
        }
        if (if_cut > energy_of(all) + price)
            return cut;
        break;
    }
    const double complex gain = all.product / all.weight;
    const bool heard = energy_of(all) > price && spm_norm(gain) > MIN_GAIN &&
                       spm_norm(gain) < 1 / MIN_GAIN;
    const spm_complex inverse = heard ? (spm_complex)(1 / gain) : 1;
    for (int i = piece.first; i < piece.end; i++)
        self->curve[i] = heard ? spm_timesf(self->curve[i], inverse) : 1;
    self->explained += heard ? energy_of(all) : 2 * creal(all.product) - all.weight;
    self->n_pieces++;
    return 0;
}

static void fit_pieces(series* self, spm_range range)
{
    int ends[MAX_DEPTH] = {range.end};
    for (int depth = 0; depth >= 0;) {
        const int cut =
            fit_piece(self, (spm_range){range.first, ends[depth]}, depth + 1 < MAX_DEPTH);
        if (cut)
            ends[++depth] = cut;
        else
            range.first = ends[depth--];
    }
}

// The curve's factor from one symbol to the next, just before a time. A step is at most
// one of the last three.
static spm_complex turn_before(const spm_complex* curve, int time)
{
    float angles[3];
    for (int k = 0; k < 3; k++)
        angles[k] = cargf(curve[time - k - 1] * conjf(curve[time - k - 2]));
    return spm_phasor(fmaxf(fminf(angles[0], angles[1]),
                            fminf(fmaxf(angles[0], angles[1]), angles[2])));
}

// Returns the energy that the curve explains beyond its price, over the noise's variance.
static double fit_series(series* self, int seam)
{
    const bool joined = seam >= MIN_PIECE && seam + MIN_PIECE <= self->n;
    measure(self);
    fit_pieces(self, (spm_range){0, joined ? seam : self->n});
    if (joined) {
        fit_pieces(self, (spm_range){seam, self->n});
        const spm_complex jump =
            self->curve[seam - 1] * turn_before(self->curve, seam) / self->curve[seam];
        for (int i = seam; i < self->n; i++)
            self->curve[i] *= jump;
    }
    return self->explained / self->noise_var - PER_PIECE * self->n_pieces;
}

static void activate(spm_drift* self)
{
    for (int r = 0; !self->active && r < self->n_rx; r++) {
        for (int i = self->span.first; i < self->span.end; i++)
            *spm_at(self->curve, r, i) = 1;
    }
    self->active = true;
}

// Multiplies an antenna's curve by a fitted one, which goes on past both ends of its
// range.
static void take(spm_drift* self, int antenna, int row, spm_range range)
{
    const spm_complex* fitted = spm_at(self->fitted, row, 0);
    spm_complex* curve = spm_at(self->curve, antenna, 0);
    const spm_complex onward = turn_before(fitted, range.end);
    spm_complex factor = fitted[range.first];
    activate(self);
    for (int i = self->span.first; i < self->span.end; i++) {
        factor = i >= range.end ? spm_timesf(factor, onward)
                                : fitted[spm_imax(i, range.first)];
        curve[i] = spm_timesf(curve[i], factor);
    }
}

// Returns whether the antennas are better served by curves of their own than by one. It
// then has a bit in `chosen` for each that needs one.
static bool fit_each(spm_drift* self, const spm_drift_data* data, uint64_t* chosen)
{
    const spm_range range = data->range;
    const spm_rows y = self->antennas;
    const spm_rows model = spm_rows_from(y, self->n_rx, 0);
    float weights[SPM_MAX_RX];
    double merit = 0;
    spm_whitener_colour(data->whitener, data->y, range, y);
    spm_whitener_colour(data->whitener, data->model, range, model);
    for (int r = 0; r < self->n_rx; r++) {
        const spm_complex* own_model = spm_at(model, r, range.first);
        const float energy =
            crealf(spm_dot(self->kernels, own_model, own_model, spm_length(range)));
        const float scale = energy > 1e-30F && energy < 1e30F ? 1 / energy : 0;
        series own = begin_series(self, r, range);
        add_row(&own, spm_at(y, r, range.first), own_model, scale);
        const double worth = scale > 0 ? fit_series(&own, data->seam - range.first) : 0;
        weights[r] = scale > 0 ? (float)fmin(scale / own.noise_var, 1e30) : 0;
        merit += spm_greater(worth, 0);
        *chosen |= (uint64_t)(worth > 0 && own.explained > MIN_EXPLAINED * own.residual)
                   << r;
    }
    if (!*chosen)
        return false;
    series common = begin_series(self, self->n_rx, range);
    for (int r = 0; r < self->n_rx; r++)
        add_row(&common, spm_at(y, r, range.first), spm_at(model, r, range.first),
                weights[r]);
    fit_series(&common, data->seam - range.first);
    return merit > common.explained - PER_PIECE * common.n_pieces;
}

bool spm_drift_fit(spm_drift* self, const spm_drift_data* data)
{
    const spm_range range = data->range;
    uint64_t chosen = 0;
    if (spm_length(range) < MIN_PIECE)
        return false;
    if (self->n_rx > 1 && fit_each(self, data, &chosen)) {
        for (int r = 0; r < self->n_rx; r++) {
            if (chosen >> r & 1)
                take(self, r, r, range);
        }
        return true;
    }
    // Behind the whitener, an interferer does not hide it.
    series common = begin_series(self, self->n_rx, range);
    for (int r = 0; r < self->n_rx; r++)
        add_row(&common, spm_at(data->y, r, range.first),
                spm_at(data->model, r, range.first), 1);
    if (!(fit_series(&common, data->seam - range.first) > 0 &&
          (chosen || common.explained > MIN_EXPLAINED * common.residual)))
        return false;
    for (int r = 0; r < self->n_rx; r++)
        take(self, r, self->n_rx, range);
    return true;
}

double spm_drift_work(const spm_drift* self, spm_range range)
{
    enum { SWEEPS = 16 }; // over a series that has a few pieces
    return (double)SWEEPS * SPM_SCALAR_WORK * (self->n_rx + 2) * spm_length(range);
}

void spm_drift_add_step(spm_drift* self, int time, spm_complex gain)
{
    activate(self);
    for (int r = 0; r < self->n_rx; r++)
        spm_scale(self->kernels, 1 / gain, spm_at(self->curve, r, time),
                  self->span.end - time, spm_at(self->curve, r, time));
}

void spm_drift_apply(const spm_drift* self, spm_range range, spm_rows y)
{
    for (int r = 0; self->active && r < self->n_rx; r++) {
        spm_complex* row = spm_at(y, r, 0);
        const spm_complex* curve = spm_at(self->curve, r, 0);
        for (int i = range.first; i < range.end; i++)
            row[i] = spm_timesf(row[i], curve[i]);
    }
}

double spm_drift_log_gain(const spm_drift* self, spm_range range)
{
    double sum = 0;
    for (int r = 0; self->active && r < self->n_rx; r++) {
        for (int i = range.first; i < range.end; i += 2)
            sum += log(spm_norm(*spm_at(self->curve, r, i)) + 1e-30) *
                   spm_imin(2, range.end - i);
    }
    return sum / spm_imax(spm_length(range), 1);
}

bool spm_drift_rescales(const spm_drift* self, spm_range range)
{
    for (int r = 0; self->active && r < self->n_rx; r++) {
        for (int i = range.first; i < range.end; i++) {
            const double power = spm_norm(*spm_at(self->curve, r, i));
            if (power < 0.5 || power > 2)
                return true;
        }
    }
    return false;
}

double spm_drift_largest_step(const spm_drift* self, int antenna, spm_range range)
{
    const spm_complex* curve = spm_at(self->curve, antenna, 0);
    spm_complex last = 1;
    double most = 0;
    for (int i = range.first; self->active && i < range.end; last = curve[i++])
        most = spm_greater(most, spm_norm(curve[i] - last) /
                                     spm_lesser(spm_norm(curve[i]), spm_norm(last)));
    return sqrt(most);
}

// The line through a curve's frequencies in a range.
typedef struct {
    double middle;
    double slope;
} trend;

static trend find_trend(const spm_complex* curve, spm_range range)
{
    enum { POINTS = 8 };
    const double spacing = spm_length(range) / (double)POINTS;
    trend line = {0};
    for (int i = 0; i < POINTS; i++) {
        const double frequency =
            -cargf(turn_before(curve, range.first + (int)((i + 0.5) * spacing) + 2));
        line.middle += frequency / POINTS;
        line.slope += frequency * (i - (POINTS - 1) / 2.0) * 12 /
                      (POINTS * (POINTS * POINTS - 1) * spacing);
    }
    return line;
}

// A frequency that moves alike on all antennas is a carrier that settles, and will go on
// moving. A step, or one antenna's own fit, must not pass for that.
static double common_slope(const trend* lines, int n_rx)
{
    double least = lines->slope;
    for (int r = 1; r < n_rx; r++)
        least = lines[r].slope * least <= 0          ? 0
                : fabs(lines[r].slope) < fabs(least) ? lines[r].slope
                                                     : least;
    return least;
}

void spm_drift_carry(const spm_drift* self, int origin, spm_range range, bool may_settle,
                     spm_corrections* corrections)
{
    if (!self->active || spm_length(range) < 2 * MIN_PIECE)
        return;
    const double half = spm_length(range) / 2.0;
    trend lines[SPM_MAX_RX] = {0};
    double middle = 0;
    for (int r = 0; r < self->n_rx; r++) {
        lines[r] = find_trend(spm_at(self->curve, r, 0), range);
        middle += lines[r].middle / self->n_rx;
    }
    spm_corrections_move(corrections, self->n_rx, origin + range.end - 1);
    double slope = common_slope(lines, self->n_rx);
    if (corrections->chirp !=
        0) // the error that the frequency has gathered tells of it too
        corrections->chirp += (slope + middle / half) / 2;
    else
        corrections->chirp = slope = may_settle && fabs(slope) > MIN_CHIRP ? slope : 0;
    for (int r = 0; r < self->n_rx; r++) {
        const spm_complex gain =
            corrections->gains[r] * *spm_at(self->curve, r, range.end - 1);
        if (!(spm_norm(gain) > MIN_GAIN && spm_norm(gain) < 1 / MIN_GAIN))
            continue;
        corrections->gains[r] = gain;
        corrections->offsets[r] += (float)(lines[r].middle + slope * half);
    }
}
