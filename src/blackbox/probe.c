#include "blackbox/probe.h"

#include "base/file.h"
#include "base/stopwatch.h"
#include "base/text.h"
#include "blackbox/experiments.h"
#include "blackbox/process.h"

#include <string.h>

static const double usual_timeout = 30;

typedef struct {
    void (*experiment)(Bench *bench);
    Bench *bench;
} Order;

static void experiment(void *argument) {
    const Order *order = argument;
    order->experiment(order->bench);
}

static void experiment_in_child(void *argument) {
    Error ignored;
    context_try(((Order *)argument)->bench->context, experiment, argument, &ignored);
}

static void conduct(Bench *bench, void (*work)(Bench *)) {
    const double timeout = bench->trial->timeout > 0 ? bench->trial->timeout : usual_timeout;
    const double deadline = seconds_now() + timeout;
    Order order = {work, bench};
    Child child;
    Error error;
    char how[ENDING_SIZE] = "did not answer in time";
    if (!child_start(&child, experiment_in_child, &order, &error)) context_raise(bench->context, &error);
    while (!child_has_ended(&child, how) && seconds_now() < deadline) children_wait(&child, 1);
    child_kill(&child);
    if (bench->remarks.gravity < VERDICT_ERROR)
        remarks_add(&bench->remarks, VERDICT_ERROR, "", text_format(bench->context, "its process %s", how));
}

static void probe_further(Bench *bench) {
    const Abilities *claimed = &bench->blackbox->claimed[bench->interface];
    const bool steps = bench->interface == INTERFACE_CS;
    if (steps && bench->blackbox->inputs.count) conduct(bench, try_refreshing);
    conduct(bench, try_linearising);
    if (!steps) return;
    if (claimed->output_slopes && bench->trial->wants_slopes) conduct(bench, try_output_slopes);
    if (claimed->input_order && claimed->variable_step) conduct(bench, try_polynomials);
    if (claimed->rolls_back && bench->trial->wants_rollback) conduct(bench, try_rolling_back);
}

void blackbox_probe(Context *context, BlackBox *blackbox, Interface interface, const Trial *trial) {
    const Abilities *claimed = &blackbox->claimed[interface];
    blackbox->seen[interface] = *claimed;
    if (!blackbox->file || !claimed->runs) return;
    Error error;
    Bench *bench = shared_allocate(sizeof *bench, &error);
    if (!bench) context_raise(context, &error);
    context_own(context, shared_release, bench);
    /* With Model Exchange, these are Salvo's doing. */
    const bool exchanges = interface == INTERFACE_ME;
    const Abilities given = {
        .input_order = exchanges ? 3 : 0, .rolls_back = exchanges, .variable_step = claimed->variable_step};
    *bench = (Bench){context, blackbox, interface, trial, .seen = given};
    conduct(bench, try_running);
    bench->is_cautious = bench->needs_caution;
    if (bench->is_cautious) conduct(bench, try_running);
    const char *said = text_decode(context, "", bench->remarks.text, strlen(bench->remarks.text));
    if (!bench->is_loaded)
        refuse(context, blackbox->label.where, "%s cannot be loaded: %s", blackbox->file, said);
    blackbox->trouble[interface] = bench->seen.runs ? NULL : said;
    if (bench->seen.runs) probe_further(bench);
    blackbox->seen[interface] = bench->seen;
}

bool blackbox_survives_caution(Context *context, const BlackBox *blackbox, const Trial *trial) {
    Bench bench = {
        context, blackbox, INTERFACE_CS, trial, *blackbox_abilities(blackbox), .is_cautious = true};
    if (blackbox->interface == INTERFACE_CS && !bench.seen.rolls_back) try_rolling_back(&bench);
    return bench.seen.rolls_back;
}

static bool find_interface(Context *context, BlackBox *blackbox, const Trial *trial) {
    for (int interface = 0; interface < INTERFACE_COUNT; interface++) {
        if (blackbox->interface_is_named && interface != (int)blackbox->interface) continue;
        blackbox_probe(context, blackbox, (Interface)interface, trial);
        if (!blackbox->seen[interface].runs) continue;
        blackbox->interface = (Interface)interface;
        return true;
    }
    return false;
}

void blackbox_choose_route(Context *context, BlackBox *blackbox, const Trial *trials, int count) {
    bool runs = false;
    if (!blackbox->interface_is_named)
        blackbox->interface = blackbox->claimed[INTERFACE_ME].runs ? INTERFACE_ME : INTERFACE_CS;
    for (int i = 0; i < count && !runs; i++) runs = find_interface(context, blackbox, &trials[i]);
    /* Other parameters or inputs may suit it, so each instance gets its chance. */
    if (!runs) {
        context_warn(context, blackbox->label.where,
                     "%s did not run when it was probed, so nothing that it claims is used: %s",
                     blackbox->file, blackbox->trouble[blackbox->interface]);
    }
    const Abilities *seen = blackbox_abilities(blackbox);
    const bool is_linearised = seen->shows_states && seen->directional;
    blackbox->route = blackbox->interface == INTERFACE_ME ? ROUTE_EXCHANGE
                      : is_linearised                     ? ROUTE_ESTIMATED
                                                          : ROUTE_OPAQUE;
}
