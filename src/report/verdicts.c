/* The verdict on each requirement, in words. */
#include "report/wording.h"

#include <math.h>

static const char *word_failure_rate(Context *context, Reader *reader, const Analysis *analysis,
                                     const RequirementVerdict *verdict) {
    const Layout *layout = analysis->layout;
    const char *probability = word_probability(context, verdict->at_point.probability);
    if (verdict->column == layout->rare_column) {
        const char *effort = text_format(context, "subset simulation, %s in %s",
                                         word_counted(context, (double)layout->count, "run"),
                                         word_counted(context, layout->rare_event.levels.count, "level"));
        if (verdict->at_point.probability.value > 0)
            return text_format(context, "Probability of failing: %s, by %s.", probability, effort);
        return text_format(context,
                           "Probability of failing: below %.2g, as no run of the last level failed (%s).",
                           verdict->at_point.probability.high, effort);
    }
    if (layout->rare_column) {
        return text_format(
            context, "Probability of failing: %s, from the first level. %s of the later runs fail.",
            probability, word_count(context, (double)(verdict->failures - verdict->at_point.count)));
    }
    Text text = {.context = context};
    text_add(&text, "%s of %s fail", word_count(context, (double)verdict->failures),
             word_counted(context, (double)verdict->count, "instance"));
    if (!*layout->design && verdict->failures) text_add(&text, " (%s)", probability);
    if (verdict->points > 1)
        text_add(&text, ", at %s of %s", word_count(context, (double)verdict->failing_points),
                 word_counted(context, (double)verdict->points, "point"));
    if (*layout->design) text_add(&text, ". Probability of failing: %s", probability);
    if (verdict->points > 1)
        text_add(&text, " at the worst, %s",
                 word_place(context, reader, analysis->swept, verdict->point.first));
    text_add(&text, ".");
    return text.chars;
}

static const char *word_unknown(Context *context, const RequirementVerdict *verdict) {
    Text text = {.context = context};
    text_add(&text, "Violated: %s. Unknown, since the numerics %s: %s.",
             word_count(context, (double)(verdict->failures - verdict->unknown)),
             verdict->undecided ? "cannot tell" : "failed", word_count(context, (double)verdict->unknown));
    if (verdict->count > 1 && verdict->at_point.unknown && !isnan(verdict->at_point.of_violation.value))
        text_add(&text, " So between %s and %s fail.",
                 word_probability(context, verdict->at_point.of_violation),
                 word_probability(context, verdict->at_point.probability));
    return text.chars;
}

static const char *word_margin(Context *context, const Layout *layout, const RequirementVerdict *verdict) {
    const Limit *limit = verdict->limit;
    const Field *metric = &layout->columns.items[limit->metric];
    return text_format(context, "Margin: %s; %s %s %s%s%s, and its limit is %s.",
                       limit->value == 0 ? word_number(context, verdict->margin)
                                         : text_format(context, "%+.3g %%", 100 * verdict->margin),
                       metric->name, layout->count == 1 ? "is" : "reaches",
                       word_number(context, verdict->extreme), *metric->unit ? " " : "", metric->unit,
                       word_number(context, limit->value));
}

static const char *word_drivers(Context *context, const Layout *layout, const RequirementVerdict *verdict) {
    Text text = {.context = context};
    text_add(&text, "Worse with");
    for (int i = 0; i < verdict->driver_count; i++) {
        const Driver driver = verdict->drivers[i];
        const Field *field = &layout->columns.items[driver.column];
        text_add(&text, "%s %s %s (%s%.2f)", i ? "," : "",
                 field->words.count       ? "the choice of"
                 : driver.correlation > 0 ? "higher"
                                          : "lower",
                 field->name, i ? "" : "rank correlation ", fabs(driver.correlation));
    }
    text_add(&text, ".");
    return text.chars;
}

static const char *word_worst(Context *context, const Layout *layout, const RequirementVerdict *verdict) {
    const bool likeliest = verdict->column == layout->rare_column && verdict->failures;
    Text text = {.context = context};
    text_add(&text, "%s%s:", likeliest ? "Likeliest failure" : "Worst instance",
             verdict->worst_count > 1 ? "s" : "");
    for (int i = 0; i < verdict->worst_count; i++)
        text_add(&text, "%s %lld", i ? "," : "", (long long)verdict->worst[i]);
    text_add(&text, ". To replay the first%s", *layout->arguments ? ":" : ", run the study with");
    return text.chars;
}

const char *word_replay(Context *context, const Store *store, int64_t instance) {
    const Layout *layout = store->layout;
    Text text = {.context = context};
    if (*layout->arguments) text_add(&text, "salvo run %s ", layout->arguments);
    if (layout->rare_column && store->folder) text_add(&text, "-o %s ", shell_word(context, store->folder));
    text_add(&text, "--instance %lld", (long long)instance);
    return text.chars;
}

VerdictWords word_verdict(Context *context, Reader *reader, const Analysis *analysis,
                          const RequirementVerdict *verdict) {
    const Layout *layout = analysis->layout;
    const Field *field = &layout->columns.items[verdict->column];
    VerdictWords words = {outcome_names[verdict->outcome],
                          .requirement = text_format(context, "%s: %s", field->name, field->description)};
    if (layout->count > 1)
        APPEND(context, words.details, word_failure_rate(context, reader, analysis, verdict));
    const int64_t stopped = verdict->unknown - verdict->undecided + verdict->asserted;
    if (stopped)
        APPEND(context, words.details,
               text_format(context, "The failures include %s that did not end ok.",
                           word_counted(context, (double)stopped, "instance")));
    if (verdict->unknown) APPEND(context, words.details, word_unknown(context, verdict));
    if (verdict->marginal)
        APPEND(context, words.details,
               text_format(context, "Within the numerical error of the limit: %s.",
                           word_counted(context, (double)verdict->marginal, "instance")));
    if (verdict->limit && (verdict->column != layout->rare_column || !verdict->failures))
        APPEND(context, words.details, word_margin(context, layout, verdict));
    if (verdict->driver_count) APPEND(context, words.details, word_drivers(context, layout, verdict));
    if (coupling_doubts(layout, &analysis->tally))
        APPEND(context, words.details,
               "The step is too long to trust some of the instances: see their coupling_error.");
    else if (audit_doubts(layout, &analysis->tally))
        APPEND(context, words.details, "The audit doubts some of the metrics: see the warning.");
    if (layout->count == 1 || !verdict->worst_count) return words;
    APPEND(context, words.details, word_worst(context, layout, verdict));
    words.replay = word_replay(context, reader->store, verdict->worst[0]);
    return words;
}
