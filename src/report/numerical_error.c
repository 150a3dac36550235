/* What the audit and coupling_error say of the results, in words. */
#include "report/wording.h"

enum { MOST_NAMED = 6 };

/* A sweep of the step shows which one does. Otherwise the instances had best find their own. */
static void advise(Text *text, Reader *reader, const Analysis *analysis) {
    const Convergence *convergence = &analysis->convergence;
    if (!(convergence->advised_step > 0)) {
        if (analysis->layout->accuracy == 0)
            text_add(text, ". With --set accuracy=1e-4, each instance chooses steps that do");
        return;
    }
    text_add(text, ". A %s of %g should do", step_key(analysis->layout), convergence->advised_step);
    if (convergence->settings.count)
        text_add(text, " with %s",
                 word_place(text->context, reader, convergence->settings,
                            convergence->families.items[convergence->best].position));
}

/* Where each instance was audited. */
static const char *word_unconverged(Context *context, Reader *reader, const Analysis *analysis) {
    const Layout *layout = analysis->layout;
    Text text = {.context = context};
    int named = 0;
    int64_t first = 0;
    text_add(&text, "accuracy %g is not met, however tight the tolerances: ", layout->accuracy);
    for (int k = 0; k < layout->error_columns; k++) {
        const ErrorTally *errors = &analysis->tally.errors[k];
        const Field *field = field_of_error(layout, k);
        if (field->role == ROLE_REQUIREMENT || !errors->above.count || ++named > MOST_NAMED) continue;
        if (named == 1) first = errors->instance;
        text_add(&text, "%s'%s' does not converge in %s (its error is up to %.2g of its size)",
                 named > 1 ? ", " : "", field->name,
                 word_counted(context, (double)errors->above.count, "instance"), errors->largest);
    }
    if (named > MOST_NAMED) text_add(&text, ", nor do %d more", named - MOST_NAMED);
    text_add(&text, ". The model may be chaotic, or the value may jump, or be zero but for rounding");
    if (layout->count > 1)
        text_add(&text, ". To replay the worst: %s", word_replay(context, reader->store, first));
    return text.chars;
}

static const char *word_doubts(Context *context, Reader *reader, const Analysis *analysis) {
    const Layout *layout = analysis->layout;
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
    advise(&text, reader, analysis);
    return text.chars;
}

/* A study that measures error() across settings alone, such as steps and methods, means some of them to be
 * poor, and their errors are its result. The summary still counts those. */
static bool compares_errors(const Analysis *analysis) {
    const Layout *layout = analysis->layout;
    bool compares = false;
    for (int i = 0; i < layout->columns.count; i++) compares |= layout->columns.items[i].is_error;
    for (int i = 0; i < layout->dimensions.count; i++) compares &= layout->dimensions.items[i].is_setting;
    return compares && !*layout->design && analysis->tally.untrusted + analysis->tally.failed < layout->count;
}

void warn_of_numerical_error(Context *context, Reader *reader, const Analysis *analysis, StringList *lines) {
    const Tally *tally = &analysis->tally;
    if (coupling_doubts(analysis->layout, tally) && !compares_errors(analysis)) {
        Text text = {.context = context};
        text_add(&text,
                 "coupling_error is above %g in %s, so the step is too long to trust the results there; the "
                 "worst is %.2g, in instance %lld",
                 TRUSTED_COUPLING_ERROR, word_counted(context, (double)tally->untrusted, "instance"),
                 tally->worst_coupling_error, (long long)tally->worst_instance);
        if (tally->worst_output)
            text_add(&text, ", from '%s' to '%s' at time %g", tally->worst_output->name,
                     tally->worst_output->feeds, tally->worst_time);
        if (!audit_doubts(analysis->layout, tally)) advise(&text, reader, analysis);
        if (analysis->layout->count > 1)
            text_add(&text, ". To replay that instance: %s",
                     word_replay(context, reader->store, tally->worst_instance));
        APPEND(context, *lines, text.chars);
    }
    if (audit_doubts(analysis->layout, tally))
        APPEND(context, *lines,
               (analysis->layout->error_columns ? word_unconverged : word_doubts)(context, reader, analysis));
}

const char *word_coupling_error(Context *context, Reader *reader, const Analysis *analysis) {
    const Tally *tally = &analysis->tally;
    Text text = {.context = context};
    text_add(&text, "The largest coupling_error is %.2g", tally->worst_coupling_error);
    if (tally->untrusted && !analysis->layout->error_columns)
        text_add(&text, ": above %g in %s", TRUSTED_COUPLING_ERROR,
                 word_counted(context, (double)tally->untrusted, "instance"));
    if (tally->untrusted && analysis->convergence.advised_step > 0) advise(&text, reader, analysis);
    return text.chars;
}

const char *word_audit(Context *context, const Analysis *analysis) {
    const Layout *layout = analysis->layout;
    const Audit *audit = &layout->audit;
    const double worst = worst_numerical_error(layout, &analysis->tally);
    if (layout->error_columns && analysis->tally.failed < layout->count)
        return text_format(context,
                           "Audit of each instance, for accuracy %g: the largest numerical error is %.2g",
                           layout->accuracy, worst);
    if (audit->out_of_time)
        return "The audit would take long, so it was left out; --set audit=32 asks for it";
    if (audit->instances == audit->failed) return NULL;
    return text_format(context,
                       "Audit of %s: in a finer run, the largest change in a metric is %.2g of its size",
                       word_counted(context, (double)(audit->instances - audit->failed), "instance"), worst);
}
