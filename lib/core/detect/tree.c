// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/tree.h"

#include "common/numbers.h"

// The most by which other axes may raise the variance of an axis's estimate. Past it,
// floats could not tell close metrics apart.
static const double MAX_INFLATION = 3e4;

typedef double matrix[SPM_MAX_STAGES][SPM_MAX_STAGES];

// Sets `inverse` to that of the axes' Gram matrix, by the sweep operator. Returns the
// greatest variance inflation.
static double invert_gram(const spm_search* search, const uint32_t* axes, size_t n,
                          matrix inverse)
{
    double gains[SPM_MAX_STAGES];
    for (size_t i = 0; i < n; i++) {
        const float* a = search->images + axes[i] * search->n_rows;
        for (size_t j = 0; j <= i; j++) {
            const float* b = search->images + axes[j] * search->n_rows;
            double sums[2] = {0};
            for (size_t row = 0; row < search->n_rows; row += 2) {
                sums[0] += (double)a[row] * b[row];
                sums[1] += (double)a[row + 1] * b[row + 1];
            }
            inverse[i][j] = inverse[j][i] = sums[0] + sums[1];
        }
        gains[i] = inverse[i][i];
    }
    for (size_t k = 0; k < n; k++) {
        if (!(inverse[k][k] * MAX_INFLATION > gains[k] && gains[k] > 1e-12))
            return INFINITY;
        const double pivot = 1 / inverse[k][k];
        inverse[k][k] = 1;
        for (size_t j = 0; j < n; j++)
            inverse[k][j] *= pivot;
        for (size_t i = 0; i < n; i++) {
            if (i == k)
                continue;
            const double factor = inverse[i][k];
            inverse[i][k] = 0;
            for (size_t j = 0; j < n; j++)
                inverse[i][j] -= factor * inverse[k][j];
        }
    }
    double inflation = 1;
    for (size_t i = 0; i < n; i++)
        inflation = spm_greater(inflation, inverse[i][i] * gains[i]);
    return inflation;
}

// The expanded stages take the worst axes, and each later one the best that is left.
// Leaves in row order[s] the covariances given the stages before s.
static void choose_order(const spm_tree* tree, matrix covariance, size_t* order)
{
    const size_t n = tree->n_stages;
    for (size_t s = 0; s < n; s++)
        order[s] = s;
    for (size_t s = 0; s < n; s++) {
        for (size_t i = s + 1; i < n; i++) {
            const size_t other = order[i];
            if ((covariance[other][other] > covariance[order[s]][order[s]]) ==
                (s < tree->n_expanded)) {
                order[i] = order[s];
                order[s] = other;
            }
        }
        const double* own = covariance[order[s]];
        const double precision = 1 / own[order[s]];
        for (size_t i = s + 1; i < n; i++) {
            for (size_t j = s + 1; j < n; j++)
                covariance[order[i]][order[j]] -=
                    own[order[i]] * precision * own[order[j]];
        }
    }
}

static void set_stages(spm_tree* tree, size_t pattern, matrix inverse)
{
    const size_t n = tree->n_stages;
    const spm_levels* levels = tree->levels;
    matrix covariance;
    size_t order[SPM_MAX_STAGES];
    for (size_t i = 0; i < n; i++)
        memcpy(covariance[i], inverse[i], n * sizeof(double));
    choose_order(tree, covariance, order);
    for (size_t s = 0; s < n; s++) {
        const size_t i = order[s];
        const spm_levels own = levels[i];
        const double precision = own.spacing / covariance[i][i];
        spm_stage* stage = tree->stages + pattern * n + s;
        stage->axis = tree->axes[pattern * n + i];
        stage->offset = -own.lowest * own.density;
        stage->half_spacing = own.spacing / 2;
        stage->weight = (float)(own.spacing * precision);
        stage->last = own.last;
        stage->stride = own.stride;
        for (size_t later = 0; later < n; later++) {
            const size_t j = order[later];
            stage->filter[later] = (float)(-inverse[i][j] * own.density / 2);
            stage->feedback[later] =
                (float)(covariance[i][j] * precision * levels[j].density);
        }
    }
}

bool spm_tree_set_channel(spm_tree* tree, const spm_search* search)
{
    double inflation = 1;
    tree->search = search;
    spm_search_find_images(search);
    for (size_t pattern = 0; pattern < tree->n_patterns; pattern++) {
        matrix inverse;
        inflation = spm_greater(inflation,
                                invert_gram(search, tree->axes + pattern * tree->n_stages,
                                            tree->n_stages, inverse));
        if (!(inflation < MAX_INFLATION))
            return false;
        set_stages(tree, pattern, inverse);
    }
    // The estimate's own metric is the least exact part, and within a pattern it is
    // common.
    tree->tolerance = (float)(1e-6 + (tree->n_patterns > 1 ? 4e-7 : 5e-9) * inflation);
    return true;
}

enum { MAX_RIVALS = 8 };

typedef struct {
    float radius;
    float best;
    float margin; // within which rounding may have put a rival behind it
    size_t n_rivals;
    size_t rivals[MAX_RIVALS]; // the places that are so near, its own included
    size_t budget;             // of nodes
} outcome;

static void add_leaf(outcome* found, float metric, size_t place)
{
    if (metric < found->best - found->margin)
        found->n_rivals = 0;
    if (metric < found->best) {
        found->best = metric;
        found->radius = metric + found->margin;
    }
    if (found->n_rivals < MAX_RIVALS)
        found->rivals[found->n_rivals++] = place;
    else
        found->budget = 1;
}

// A codeword's metric in double precision.
static double exact_metric(const spm_tree* tree, size_t place, const float* p,
                           size_t stride)
{
    const spm_search* search = tree->search;
    const uint32_t* axes = tree->axes + place / tree->places_per_pattern * tree->n_stages;
    double parts[SPM_MAX_STAGES] = {0};
    double metric = 0;
    spm_sparse_codeword word;
    const size_t per_symbol =
        tree->n_stages /
        spm_factors_codeword(tree->factors, (size_t)spm_tree_index(tree, place), &word);
    for (size_t s = 0; s < tree->n_stages; s++) {
        parts[s] = ((const float*)&word.symbols[s / per_symbol])[s % per_symbol];
        metric += parts[s] * p[axes[s] * stride];
    }
    for (size_t row = 0; row < search->n_rows; row++) {
        double image = 0;
        for (size_t s = 0; s < tree->n_stages; s++)
            image += parts[s] * search->images[axes[s] * search->n_rows + row];
        metric += image * image;
    }
    return metric;
}

// Ties go to the lowest index.
static int32_t choose_rival(const spm_tree* tree, const outcome* found, const float* p,
                            size_t stride)
{
    const double tie = 1e-12 * fabsf(found->best);
    int32_t best =
        found->n_rivals == 1 ? spm_tree_index(tree, found->rivals[0]) : SPM_UNDECIDED;
    double least = INFINITY;
    for (size_t i = 0; found->n_rivals > 1 && i < found->n_rivals; i++) {
        const int32_t index = spm_tree_index(tree, found->rivals[i]);
        const double metric = exact_metric(tree, found->rivals[i], p, stride);
        if (metric < least + (index < best ? tie : -tie)) {
            least = metric;
            best = index;
        }
    }
    return best;
}

// The levels of a stage that are still to be tried lie outwards from `below` and `above`.
typedef struct {
    float values[SPM_MAX_STAGES];
    float metric;
    float place;
    float below;
    float above;
} node;

static void open_node(node* own, const spm_stage* stage, float value)
{
    const float held = value > -1 ? (value < stage->last ? value : stage->last) : -1;
    own->above = (float)(int)(held + 1);
    own->below = own->above - 1;
}

// Returns the next nearest level, or -1.
static float next_level(node* own, const spm_stage* stage, float value)
{
    const bool down = own->above > stage->last ||
                      (own->below >= 0 && value - own->below < own->above - value);
    const float level = down ? own->below : own->above;
    own->below -= (float)down;
    own->above += (float)!down;
    return level;
}

static void search_pattern(const spm_stage* stages, size_t n, node* path, outcome* found)
{
    open_node(path, stages, path->values[0]);
    for (size_t s = 0; found->budget > 0; found->budget--) {
        node* own = path + s;
        const float level = next_level(own, stages + s, own->values[s]);
        const float error = own->values[s] - level;
        const float metric = own->metric + stages[s].weight * error * error;
        const float place = own->place + level * stages[s].stride;
        if (level < 0 || !(metric <= found->radius)) {
            if (s-- == 0)
                return;
        } else if (s + 1 < n) {
            for (size_t later = s + 1; later < n; later++)
                own[1].values[later] =
                    own->values[later] - stages[s].feedback[later] * error;
            own[1].metric = metric;
            own[1].place = place;
            s++;
            open_node(own + 1, stages + s, own[1].values[s]);
        } else {
            add_leaf(found, metric, (size_t)place);
        }
    }
}

int32_t spm_tree_search(const spm_tree* tree, const float* p, size_t stride, float radius)
{
    const size_t n = tree->n_stages;
    const float margin = tree->tolerance * fabsf(radius);
    // The kernel rounds otherwise, so its codeword needs room to be found again.
    outcome found = {radius + 100 * margin, INFINITY, margin,
                     .budget = tree->n_patterns * tree->places_per_pattern / 4};
    node path[SPM_MAX_STAGES];
    path->values[0] = 0;
    for (size_t pattern = 0; pattern < tree->n_patterns; pattern++) {
        const spm_stage* stages = tree->stages + pattern * n;
        path->metric = 0;
        path->place = (float)(pattern * tree->places_per_pattern);
        for (size_t s = 0; s < n; s++) {
            float value = 0;
            for (size_t j = 0; j < n; j++)
                value += stages[s].filter[j] * p[stages[j].axis * stride];
            path->metric += value * stages[s].half_spacing * p[stages[s].axis * stride];
            path->values[s] = value + stages[s].offset;
        }
        if (path->metric < found.radius)
            search_pattern(stages, n, path, &found);
    }
    return found.budget > 0 ? choose_rival(tree, &found, p, stride) : SPM_UNDECIDED;
}
