#include "blackbox/wording.h"

#include "base/text.h"

const char *route_word(const BlackBox *blackbox) {
    static const char *const words[] = {[ROUTE_EXCHANGE] = "model_exchange",
                                        [ROUTE_ESTIMATED] = "cosimulation_linearised",
                                        [ROUTE_OPAQUE] = "cosimulation_opaque"};
    return words[blackbox->route];
}

static const char *const input_words[] = {"held at their mean", "linear", "quadratic", "cubic"};

const char *route_sentence(Context *context, const BlackBox *blackbox) {
    const Abilities *abilities = blackbox_abilities(blackbox);
    if (blackbox->route == ROUTE_EXCHANGE) {
        return text_format(context, "%s, route 1: Model Exchange, with cubic inputs and %s", blackbox->kind,
                           abilities->directional ? "directional derivatives" : "finite differences");
    }
    const char *inputs = blackbox->inputs.count
                             ? text_format(context, ", inputs %s", input_words[abilities->input_order])
                             : "";
    if (blackbox->route == ROUTE_ESTIMATED)
        return text_format(context, "%s, route 2: Co-Simulation with states and derivatives%s",
                           blackbox->kind, inputs);
    return text_format(context,
                       "%s, route 3: Co-Simulation with extrapolated outputs%s. It shows no linearisation, "
                       "so the coupling is of lower order, and a stiff one needs a much shorter step",
                       blackbox->kind, inputs);
}

const char *const ability_names[ABILITY_COUNT] = {"provide inputs",
                                                  "provide time-dependent inputs",
                                                  "do a step",
                                                  "retrieve outputs",
                                                  "retrieve outputs' time derivatives",
                                                  "retrieve states and derivatives",
                                                  "retrieve linearisation",
                                                  "rollback"};

const char *ability_words(Context *context, const Abilities *abilities, Interface interface, int row) {
    const bool exchanges = interface == INTERFACE_ME;
    const bool has[ABILITY_COUNT] = {true,
                                     abilities->input_order > 0,
                                     true,
                                     true,
                                     abilities->output_slopes || exchanges,
                                     abilities->shows_states,
                                     abilities->directional,
                                     abilities->rolls_back};
    const char *const details[ABILITY_COUNT] = {
        [1] = text_format(context, "to order %d", abilities->input_order),
        [2] = exchanges                  ? "by Salvo"
              : abilities->variable_step ? NULL
                                         : "of one length",
        [4] = exchanges ? "by Salvo" : NULL,
        [7] = exchanges ? "between events" : NULL};
    if (!abilities->runs) return "no";
    if (!has[row]) return exchanges ? "by differences" : "no";
    return details[row] ? text_format(context, "yes, %s", details[row]) : "yes";
}
