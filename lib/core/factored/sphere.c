// SPDX-License-Identifier: GPL-3.0-or-later
// With gram + ridge = R^H D R for a unit upper triangle R, the metric is the sum over the
// levels of D |centre - s|^2 + ridge (peak - |s|^2), less a constant. No term is
// negative.
#include "factored/sphere.h"

#include "common/numbers.h"

typedef struct {
    const spm_factored* detector;
    const spm_sphere* sphere; // with R above its diagonal, and D on it
    spm_leader* leader;
    size_t order[SPM_MAX_SLOTS]; // the antenna of each level
    bool dead[SPM_MAX_SLOTS];    // its column is 0, so the lowest label wins
    double complex symbols[SPM_MAX_SLOTS];
} search;

// The weakest antenna that is left takes the next level, so that the search begins with
// strong ones. Returns the constant.
static double factor(spm_sphere* sphere, size_t n, size_t* order)
{
    double constant = 0;
    for (size_t level = 0; level < n; level++) {
        for (size_t i = level + 1; i < n; i++) {
            const size_t other = order[i];
            if (creal(sphere->gram[other][other]) <
                creal(sphere->gram[order[level]][order[level]])) {
                order[i] = order[level];
                order[level] = other;
            }
        }
        const size_t own = order[level];
        double complex* row = sphere->gram[own];
        row[own] = spm_greater(creal(row[own]) + sphere->ridge, sphere->ridge / 2);
        const double inverse = 1 / creal(row[own]);
        constant += spm_norm(sphere->matched[own]) * inverse;
        sphere->matched[own] *= inverse;
        for (size_t i = level + 1; i < n; i++)
            row[order[i]] *= inverse;
        for (size_t i = level + 1; i < n; i++) {
            double complex* other = sphere->gram[order[i]];
            sphere->matched[order[i]] -= spm_times(other[own], sphere->matched[own]);
            for (size_t j = level + 1; j < n; j++)
                other[order[j]] -= spm_times(other[own], row[order[j]]);
        }
    }
    return constant;
}

typedef struct {
    double least;
    size_t size;
    double costs[256];
} choices;

static void list_choices(const search* self, size_t p, size_t antenna,
                         double complex centre, choices* list)
{
    const spm_part* part = &self->detector->parts[p];
    const double weight = creal(self->sphere->gram[antenna][antenna]);
    const double ridge = self->sphere->ridge;
    // A second part that the constellation lacks is the point 0.
    list->size = self->dead[antenna] || p == self->detector->n_parts ? 1 : part->size;
    list->least = INFINITY;
    for (size_t v = 0; v < list->size; v++) {
        const double energy = spm_norm(CMPLX(part->re[v], part->im[v]));
        list->costs[v] = weight * (energy - 2 * (part->re[v] * creal(centre) +
                                                 part->im[v] * cimag(centre))) +
                         ridge * (part->peak_energy - energy);
        list->least = spm_lesser(list->least, list->costs[v]);
    }
}

// Moves *v on to the next choice by cost, from SIZE_MAX. Returns false if there is none
// up to `most`.
static bool next_choice(const choices* list, double most, size_t* v)
{
    const double last = *v == SIZE_MAX ? -INFINITY : list->costs[*v];
    size_t found = SIZE_MAX;
    for (size_t i = list->size; i-- > 0;) {
        const double cost = list->costs[i];
        const bool takes = (cost <= most) & ((cost > last) | ((cost == last) & (i > *v)));
        found = takes ? i : found;
        most = takes ? cost : most;
    }
    *v = found;
    return found != SIZE_MAX;
}

// NOLINTNEXTLINE(misc-no-recursion): as deep as there are antennas on
static void descend(search* self, size_t level, double metric, uint32_t index)
{
    const spm_sphere* sphere = self->sphere;
    const spm_part* parts = self->detector->parts;
    spm_leader* leader = self->leader;
    if (level-- == 0) {
        if (metric < leader->metric - sphere->tie || index < leader->index)
            *leader = (spm_leader){spm_lesser(leader->metric, metric), index};
        return;
    }
    const size_t antenna = self->order[level];
    double complex centre = sphere->matched[antenna];
    for (size_t i = level + 1; i < self->detector->factors->active; i++)
        centre -= spm_times(sphere->gram[antenna][self->order[i]], self->symbols[i]);
    metric += creal(sphere->gram[antenna][antenna]) * spm_norm(centre);
    choices first;
    choices second;
    list_choices(self, 0, antenna, centre, &first);
    list_choices(self, 1, antenna, centre, &second);
    size_t u = SIZE_MAX;
    while (
        next_choice(&first, leader->metric + sphere->tie - metric - second.least, &u)) {
        const double partial = metric + first.costs[u];
        size_t v = SIZE_MAX;
        while (next_choice(&second, leader->metric + sphere->tie - partial, &v)) {
            self->symbols[level] = CMPLX(parts[0].re[u], parts[0].im[u] + parts[1].im[v]);
            descend(self, level, partial + second.costs[v],
                    index | (uint32_t)(u << parts[0].shift | v)
                                << sphere->shifts[antenna]);
        }
    }
}

void spm_sphere_search(const spm_factored* detector, spm_sphere* sphere,
                       spm_leader* leader)
{
    const size_t n = detector->factors->active;
    const double peak =
        (double)detector->parts[0].peak_energy + detector->parts[1].peak_energy;
    search self;
    self.detector = detector;
    self.sphere = sphere;
    self.leader = leader;
    for (size_t i = 0; i < n; i++) {
        self.order[i] = i;
        self.dead[i] = sphere->gram[i][i] == 0;
    }
    const double constant =
        factor(sphere, n, self.order) + sphere->ridge * peak * (double)n;
    descend(&self, n, -constant, sphere->pattern_bits);
}
