// SPDX-License-Identifier: GPL-3.0-or-later
// Work that a stage may leave undone, and the account that pays for it.
//
// Work is counted, not timed, so what is left undone depends on the samples alone. Its
// unit is a complex multiply-add in a vector kernel, which takes some 0.1 ns under AVX2.
// The counts follow the sizes of the loops that cost most, and hold to a factor of two.
#pragma once

#include "common/numbers.h"

// One such operation outside the kernels, with its loads and branches.
enum { SPM_SCALAR_WORK = 12 };

typedef struct {
    double credit; // with which it began
    double spent;
    // Any credit above the first and up to the second would have given the same answers.
    double most_granted;
    double least_refused;
} spm_budget;

static inline spm_budget spm_budget_of(double credit)
{
    return (spm_budget){credit, 0, -INFINITY, INFINITY};
}

// Whether more work may begin, if that may overdraw the credit by so much.
static inline bool spm_budget_allows(spm_budget* self, double overdraft)
{
    const double needed = self->spent - overdraft;
    if (needed < self->credit)
        self->most_granted = spm_greater(self->most_granted, needed);
    else
        self->least_refused = spm_lesser(self->least_refused, needed);
    return needed < self->credit;
}

static inline bool spm_budget_has_refused(const spm_budget* self)
{
    return self->least_refused < INFINITY;
}

// Whether the same work would have been done with another credit.
static inline bool spm_budget_agrees(const spm_budget* self, double credit)
{
    return (self->most_granted < credit || self->most_granted == -INFINITY) &&
           credit <= self->least_refused;
}

// A token bucket, which the stream's time fills.
typedef struct {
    double income;  // for each sample
    double savings; // the most that it holds
    double balance;
    double time;
} spm_account;

static inline spm_account spm_account_open(double income, double savings)
{
    return (spm_account){income, savings, savings, 0};
}

// The balance that there will be at a time, if this much is spent on the way there.
static inline double spm_account_credit(const spm_account* self, double time,
                                        double meanwhile)
{
    return fmin(self->balance + self->income * fmax(time - self->time, 0) - meanwhile,
                self->savings);
}

// Pays for that, and for work that began at the time.
static inline void spm_account_pay(spm_account* self, double time, double meanwhile,
                                   double work)
{
    self->balance = spm_account_credit(self, time, meanwhile) - work;
    self->time = fmax(self->time, time);
}
