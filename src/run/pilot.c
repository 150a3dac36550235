/* The pilot: finds the steps and the solver's tolerances that give a study its `accuracy`. It depends on the
 * study alone, so every rank, shard, replay and resumed run chooses the same. */
#include "run/rerun.h"

#include <math.h>

enum { PILOT_INSTANCES = 32, PILOT_TRIES = 14 };
#define FIRST_STEP_COUNT 50.0
#define LONGEST_OVER_FIRST_STEP 5.001
#define MOST_PILOT_STEPS 1e5
/* The error of a first-order method is twice the change, and other instances may be worse. */
#define SAFETY 2.5
/* Adaptive steps need another kernel, and each costs several fixed ones. */
#define STEPS_WORTH_ADAPTING 2000.0
#define COST_OF_ADAPTING 8.0

typedef struct {
    bool adaptive;
    Resolution resolution;
    Attempt last;
} Choice;

/* The first step may be shorter than need be, and refining overshoots. A longer one is held to the finest run
 * so far, since its own finer run might miss what it misses. */
static void try_longer_steps(Rerun *rerun, Choice *choice, double longest) {
    for (Resolution longer = choice->resolution; choice->last.passes;) {
        longer.step = round_step_down(2.6 * longer.step);
        if (longer.step > longest) return;
        const Attempt attempt = rerun_try(rerun, longer, choice->last.fine, rerun->study->accuracy / SAFETY);
        if (!attempt.passes || attempt.coupling_error > UNRESOLVED_COUPLING_ERROR / SAFETY) return;
        *choice = (Choice){false, longer, attempt};
    }
}

static Choice try_steps(Call *call, bool adaptive, double first_step) {
    Study *study = call->study->study;
    const int64_t count = study->sampling.design == DESIGN_SUBSET ? study->sampling.count : study->count;
    Choice choice = {adaptive, .resolution = {.step = first_step}};
    study->problem.adaptive = adaptive;
    call_plan(call);
    call->running = *study;
    call_open_pool(call);
    Rerun rerun = {call, study, .deadline = INFINITY, .most_steps = MOST_PILOT_STEPS};
    rerun_choose(&rerun, 0);
    rerun_choose(&rerun, count - 1);
    for (int i = 1; i <= PILOT_INSTANCES - 2; i++)
        rerun_choose(&rerun, count <= PILOT_INSTANCES ? i % count : spread_position(i, count));
    choice.last = rerun_refine(&rerun, &choice.resolution, study->accuracy / SAFETY, PILOT_TRIES);
    /* A trajectory at the points needs enough of them. */
    const bool keeps_points = (study->records || count == 1) && !study->problem.observations.by_interval;
    if (!adaptive)
        try_longer_steps(&rerun, &choice, first_step * (keeps_points ? 1 : LONGEST_OVER_FIRST_STEP));
    call_close_pool(call);
    return choice;
}

static _Noreturn void give_up(const Call *call, const Choice *choice) {
    Context *context = call->results->context;
    const Study *study = call->study->study;
    const Audit *audit = &choice->last.audit;
    const Field *columns = call->results->layout->columns.items;
    const Change *worst = worst_change(call->results->layout, audit);
    if (audit->failed)
        refuse(
            context, study->accuracy_where,
            "accuracy cannot be met: even with %.0f steps, how instance %lld ends depends on the step; set "
            "step in its place to see its status",
            choice->last.steps, (long long)audit->first_failed);
    refuse(
        context, study->accuracy_where,
        "accuracy %g cannot be met for '%s': with %.0f steps it still changes by %.2g of its size, %.2g, in "
        "instance %lld. It may be zero but for rounding, or jump; or the model may be chaotic, or the "
        "method of too low an order",
        study->accuracy, columns[worst->column].name, choice->last.steps, numerical_error(worst), worst->size,
        (long long)worst->instance);
}

static bool may_adapt(const Study *study) {
    const bool shares_rows = study->records && !study->problem.observations.by_interval;
    return !shares_rows && !system_has_blackboxes(study->system);
}

void call_pilot(void *argument) {
    Call *call = argument;
    Study *study = call->study->study;
    if (study->accuracy == 0) return;
    double earliest = 0, latest = 0;
    study_setting_range(study, SETTING_STOP_TIME, &earliest, &latest);
    const double run = earliest - study->inputs[SETTING_START_TIME].value;
    Choice best = try_steps(call, false, round_step_down(run / FIRST_STEP_COUNT));
    if (!worst_change(call->results->layout, &best.last.audit))
        refuse(call->results->context, study->accuracy_where,
               "accuracy needs a metric that is not made of error()");
    if (may_adapt(study) && (!best.last.passes || best.last.steps > STEPS_WORTH_ADAPTING)) {
        const Choice other = try_steps(call, true, round_step_down(study->accuracy));
        if (other.last.passes && (!best.last.passes || COST_OF_ADAPTING * other.last.steps < best.last.steps))
            best = other;
    }
    if (!best.last.passes) give_up(call, &best);
    study->problem.adaptive = best.adaptive;
    study->inputs[best.adaptive ? SETTING_STEP_TOLERANCE : SETTING_STEP].value = best.resolution.step;
    if (best.resolution.rtol > 0) study->inputs[SETTING_RTOL].value = best.resolution.rtol;
    if (best.resolution.atol > 0) study->inputs[SETTING_ATOL].value = best.resolution.atol;
}
