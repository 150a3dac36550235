#include "model/system.h"

static void add_place(const System *system, PlaceList *places, Expr *place) {
    if (*place != NO_EXPR) APPEND(system->graph->context, *places, place);
}

PlaceList system_expressions(System *system) {
    PlaceList places = {0};
#define ADD(list, member) \
    for (int i = 0; i < system->list.count; i++) add_place(system, &places, &system->list.items[i].member)
    ADD(variables, value);
    ADD(states, derivative);
    ADD(inputs, source);
    ADD(assertions, condition);
    ADD(states, nominal);
    ADD(outputs, nominal);
    ADD(parameters, binding);
    ADD(states, initial);
    ADD(states, reinit);
    ADD(discretes, start);
    ADD(discretes, next);
    ADD(sites, guard);
    ADD(delays, value);
    ADD(delays, time);
    ADD(delays, longest);
#undef ADD
    return places;
}
