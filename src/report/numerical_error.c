/* What the audit and coupling_error say of the results, in words. */
#include "report/wording.h"

enum { MOST_NAMED = 6 };

static void add_advice(Text *text, const Layout *layout) {
    const Resolution advice = layout->audit.advice;
    if (advice.step == 0 && advice.atol == 0) {
        text_add(
            text,
            ". No %s or tolerance that the audit tried was enough: a metric may be zero but for rounding, "
            "or jump, or the model may be chaotic",
            step_key(layout));
        return;
    }
    text_add(text, ". The audited instances pass with");
    if (advice.step > 0) text_add(text, " --set %s=%g", step_key(layout), advice.step);
    if (advice.atol > 0)
        text_add(text,
                 " --set solver.rtol=%g --set solver.atol=%g; if a state is very small, give it a `nominal` "
                 "value instead",
                 advice.rtol, advice.atol);
}

/* Where the audit doubts the metrics, its own warning has the advice. */
static void advise_step(Text *text, Reader *reader, const Analysis *analysis) {
    const Layout *layout = analysis->layout;
    const Tally *tally = &analysis->tally;
    const Convergence *convergence = &analysis->convergence;
    if (!(tally->advised_step > 0) || !coupling_doubts(layout, tally)) return;
    if (layout->audit.coupling_persists) {
        text_add(text,
                 ". No %s that the audit tried was enough for it: an output may jump or bend with no event",
                 step_key(layout));
    } else if (audit_doubts(layout)) {
        return;
    } else if (tally->advice_was_tried && !(convergence->advised_step > 0)) {
        add_advice(text, layout);
    } else {
        text_add(text, ". %s %s of %g should do",
                 tally->advice_was_tried ? "A" : "Untried, but by extrapolation a", step_key(layout),
                 tally->advised_step);
        if (convergence->advised_step > 0 && convergence->settings.count)
            text_add(text, " with %s",
                     word_place(text->context, reader, convergence->settings,
                                convergence->families.items[convergence->best].position));
    }
}

static const char *word_doubts(Context *context, const Layout *layout) {
    const Audit *audit = &layout->audit;
    Text text = {.context = context};
    int named = 0;
    if (layout->accuracy > 0) text_add(&text, "accuracy %g is not met, as ", layout->accuracy);
    text_add(&text, "the results depend on the step or the solver's tolerance: in a finer run");
    for (int i = 0; i < audit->changes.count; i++) {
        const Change *change = &audit->changes.items[i];
        const Field *field = &layout->columns.items[change->column];
        if (field->role != ROLE_METRIC || numerical_error(change) <= trusted_error(layout) ||
            ++named > MOST_NAMED)
            continue;
        text_add(&text, ", '%s' ", field->name);
        if (change->flips)
            text_add(&text, "gains or loses its value");
        else
            text_add(&text, "changes by %.2g (%.3g %% of its size)", change->largest,
                     100 * numerical_error(change));
        text_add(&text, " in instance %lld", (long long)change->instance);
    }
    if (named > MOST_NAMED) text_add(&text, ", and so do %d more metrics", named - MOST_NAMED);
    if (audit->failed)
        text_add(&text, ", %s did not end ok (first: instance %lld)",
                 word_counted(context, (double)audit->failed, "instance"), (long long)audit->first_failed);
    add_advice(&text, layout);
    return text.chars;
}

void warn_of_numerical_error(Context *context, Reader *reader, const Analysis *analysis, StringList *lines) {
    const Tally *tally = &analysis->tally;
    if (coupling_doubts(analysis->layout, tally)) {
        Text text = {.context = context};
        text_add(&text,
                 "coupling_error is above %g in %s, so the step is too long to trust the results there; the "
                 "worst is %.2g, in instance %lld",
                 TRUSTED_COUPLING_ERROR, word_counted(context, (double)tally->untrusted, "instance"),
                 tally->worst_coupling_error, (long long)tally->worst_instance);
        if (tally->worst_output)
            text_add(&text, ", from '%s' to '%s' at time %g", tally->worst_output->name,
                     tally->worst_output->feeds, tally->worst_time);
        advise_step(&text, reader, analysis);
        if (analysis->layout->count > 1)
            text_add(&text, ". To replay that instance: %s",
                     word_replay(context, reader->store, tally->worst_instance));
        APPEND(context, *lines, text.chars);
    }
    if (audit_doubts(analysis->layout)) APPEND(context, *lines, word_doubts(context, analysis->layout));
}

const char *word_coupling_error(Context *context, Reader *reader, const Analysis *analysis) {
    const Tally *tally = &analysis->tally;
    Text text = {.context = context};
    text_add(&text, "The largest coupling_error is %.2g", tally->worst_coupling_error);
    if (tally->untrusted)
        text_add(&text, ": above %g in %s", TRUSTED_COUPLING_ERROR,
                 word_counted(context, (double)tally->untrusted, "instance"));
    advise_step(&text, reader, analysis);
    return text.chars;
}

const char *word_audit(Context *context, const Layout *layout) {
    const Audit *audit = &layout->audit;
    if (audit->out_of_time)
        return "The audit would take long, so it was left out; --set audit=32 asks for it";
    if (audit->instances == audit->failed) return NULL;
    Text text = {.context = context};
    if (layout->accuracy > 0)
        text_add(&text, "For accuracy %g the pilot chose %s %g, solver.rtol %g and solver.atol %g. ",
                 layout->accuracy, step_key(layout), layout->chosen.step, layout->chosen.rtol,
                 layout->chosen.atol);
    text_add(&text, "Audit of %s: in a finer run, the largest change in a metric is %.2g of its size",
             word_counted(context, (double)(audit->instances - audit->failed), "instance"),
             worst_numerical_error(layout, audit));
    return text.chars;
}
