#include "blackbox/ode_view.h"

#include <math.h>
#include <string.h>

enum { MOST_EVENT_ITERATIONS = 1000, MOST_PIECES = 1 << 16 };

typedef bool Filter(const BlackBoxVariable *variable);

static bool is_flowing(const BlackBoxVariable *variable) {
    return !variable->discrete;
}

static bool is_held(const BlackBoxVariable *variable) {
    return variable->discrete;
}

static bool is_smooth(const BlackBoxVariable *variable) {
    return variable->smooth;
}

static Selection select_where(BlackBoxInstance *instance, IntList variables, Filter *filter) {
    IntList kept = {0};
    for (int i = 0; i < variables.count; i++)
        APPEND(instance->context, kept,
               filter(&instance->blackbox->variables.items[variables.items[i]]) ? variables.items[i] : -1);
    return instance_select(instance, kept);
}

/* The state that a variable is another name for, or -1. */
static int same_state(const OdeView *view, int variable) {
    const BlackBox *blackbox = view->instance.blackbox;
    const BlackBoxVariable *own = &blackbox->variables.items[variable];
    for (int i = 0; i < view->states; i++) {
        const BlackBoxVariable *state = &blackbox->variables.items[blackbox->states.items[i]];
        if (state->reference == own->reference && state->element == own->element && state->type == own->type)
            return i;
    }
    return -1;
}

/* The rows that directional derivatives are asked for. An output that is a state has a known row. */
static Selection select_unknowns(OdeView *view) {
    const BlackBox *blackbox = view->instance.blackbox;
    IntList rows = {0};
    for (int i = 0; i < view->states; i++)
        APPEND(view->instance.context, rows, blackbox->derivatives.items[i]);
    for (int o = 0; o < view->request.outputs; o++) {
        const int variable = view->request.readings.items[o], state = same_state(view, variable);
        if (state >= 0) view->jacobian[rows.count * view->columns + state] = 1;
        APPEND(view->instance.context, rows,
               state >= 0 || blackbox->variables.items[variable].discrete ? -1 : variable);
    }
    return instance_select(&view->instance, rows);
}

void view_open(OdeView *view, Context *context, const BlackBox *blackbox, const Instantiation *instantiation,
               const ViewRequest *request) {
    const int n =
        request->with_states || instantiation->interface == INTERFACE_ME ? blackbox->states.count : 0;
    *view = (OdeView){.request = *request,
                      .states = n,
                      .inputs = blackbox->inputs.count,
                      .rows = n + request->outputs,
                      .columns = n + blackbox->inputs.count + 1,
                      .time = instantiation->start_time};
    BlackBoxInstance *instance = &view->instance;
    instance_begin(instance, context, blackbox, instantiation);
    view->x = NEW(context, double, view->columns);
    view->u = view->x + n;
    view->f = NEW(context, double, n + request->readings.count);
    view->y = view->f + n;
    view->jacobian = NEW(context, double, (size_t)view->rows *(size_t)view->columns);
    view->polynomials = NEW(context, double, 4 * view->inputs);
    view->scratch = NEW(context, double, view->rows + view->columns);
    for (int j = 0; j < view->inputs; j++) view->u[j] = instantiation->values[blackbox->inputs.items[j]];
    for (int j = 0; j < view->inputs; j++) {
        if (!view_input(view, j)->discrete) APPEND(context, view->continuous, j);
    }
    view->flowing = select_where(instance, blackbox->inputs, is_flowing);
    view->held = select_where(instance, blackbox->inputs, is_held);
    view->smooth = select_where(instance, blackbox->inputs, is_smooth);
    view->outputs = instance_select(instance, (IntList){request->readings.items, request->outputs, 0});
    view->readings = instance_select(instance, request->readings);
    view->state_values = instance_select(instance, (IntList){blackbox->states.items, n, 0});
    view->derivatives = instance_select(instance, (IntList){blackbox->derivatives.items, n, 0});
    view->unknowns = select_unknowns(view);
}

/* Rounded up, so that the black box finds that its event has come. */
static double in_seconds(double time, double unit) {
    const double seconds = time * unit;
    return seconds / unit < time ? nextafter(seconds, INFINITY) : seconds;
}

static double time_unit(const OdeView *view) {
    return view->instance.blackbox->time_unit;
}

static void finish_event(OdeView *view, EventInfo *event_info) {
    BlackBoxInstance *instance = &view->instance;
    event_info->wants_event = true;
    for (int i = 0; event_info->wants_event && !event_info->stops; i++) {
        if (i == MOST_EVENT_ITERATIONS)
            instance_fail(instance, VERDICT_ERROR, "settling an event that never ends");
        if (!INSTANCE_CALL(instance, "taking an event", update, instance, event_info)) return;
        event_info->next_event = in_seconds(event_info->next_event, time_unit(view));
    }
    if (!event_info->stops) (void)INSTANCE_CALL(instance, "taking an event", change, instance, LEAVE_EVENT);
    if (view->states)
        (void)INSTANCE_CALL(instance, "giving its states", fetch, instance, VECTOR_STATES, view->x,
                            (size_t)view->states);
}

void view_start(OdeView *view, EventInfo *event_info) {
    BlackBoxInstance *instance = &view->instance;
    instance->started = INSTANCE_CALL(instance, "initialising", change, instance, LEAVE_INITIALISATION);
    if (view_exchanges(view)) finish_event(view, event_info);
}

void view_take_event(OdeView *view, EventInfo *event_info) {
    BlackBoxInstance *instance = &view->instance;
    (void)INSTANCE_CALL(instance, "taking an event", change, instance, ENTER_EVENT);
    instance_set(instance, view->held, view->u);
    finish_event(view, event_info);
}

void view_put(OdeView *view) {
    BlackBoxInstance *instance = &view->instance;
    const bool is_placed = instance->started && view_exchanges(view);
    if (is_placed)
        (void)INSTANCE_CALL(instance, "taking its states", place, instance, view->time / time_unit(view),
                            view->x);
    instance_set(instance, view->flowing, view->u);
    if (!is_placed) instance_set(instance, view->held, view->u);
}

/* One of the equal pieces of a step, in the black box's own time. */
static Verdict take_piece(OdeView *view, CosimulationStep stride, int piece, int pieces,
                          EventInfo *event_info) {
    const double unit = time_unit(view), skipped = stride.h * piece / pieces;
    for (int j = 0; stride.polynomials && j < view->inputs; j++) {
        const double *whole = stride.polynomials + 4 * j;
        double *own = view->polynomials + 4 * j;
        view->u[j] = own[0] = polynomial_at(whole, skipped);
        own[1] = (whole[1] + skipped * (2 * whole[2] + 3 * skipped * whole[3])) * unit;
        own[2] = (whole[2] + 3 * skipped * whole[3]) * unit * unit;
        own[3] = whole[3] * unit * unit * unit;
    }
    view_put(view);
    if (view->instance.failed) return VERDICT_OK;
    stride.t = (stride.t + skipped) / unit;
    stride.h = stride.h / pieces / unit;
    stride.smooth = view->smooth.items;
    stride.polynomials = view->polynomials;
    return view->instance.blackbox->binding->step(&view->instance, &stride, event_info);
}

void view_step(OdeView *view, CosimulationStep stride, EventInfo *event_info) {
    BlackBoxInstance *instance = &view->instance;
    const BlackBox *blackbox = instance->blackbox;
    const Abilities *claimed = &blackbox->claimed[INTERFACE_CS];
    if (instance->instantiation.is_cautious && !stride.tentative)
        stride.tentative = INSTANCE_CALL(instance, "saving its state", save, instance);
    for (int piece = 0, pieces = 1; piece < pieces && !instance->failed && !event_info->stops;) {
        const Verdict verdict = take_piece(view, stride, piece, pieces, event_info);
        const bool may_halve = verdict == VERDICT_DISCARD && claimed->variable_step && pieces < MOST_PIECES;
        if (may_halve && (blackbox->undoes_discards || stride.tentative)) {
            if (!blackbox->undoes_discards)
                (void)INSTANCE_CALL(instance, "restoring its state", restore, instance);
            piece = blackbox->undoes_discards ? 2 * piece : 0;
            pieces *= 2;
            continue;
        }
        instance->needs_caution = may_halve && claimed->rolls_back;
        instance_check(instance, verdict,
                       verdict == VERDICT_DISCARD
                           ? "taking a step, which it discarded and cannot take in shorter pieces"
                           : "taking a step");
        piece++;
    }
}

static void get_derivatives(OdeView *view, double *f) {
    BlackBoxInstance *instance = &view->instance;
    if (!view_exchanges(view)) {
        instance_get(instance, view->derivatives, f);
    } else if (view->states) {
        (void)INSTANCE_CALL(instance, "giving its derivatives", fetch, instance, VECTOR_DERIVATIVES, f,
                            (size_t)view->states);
    }
    for (int i = 0; i < view->states && time_unit(view) != 1; i++) f[i] /= time_unit(view);
}

/* While it initialises, a black box need give only its outputs. */
void view_get_derivatives(OdeView *view) {
    if (view->instance.started) get_derivatives(view, view->f);
}

void view_get_readings(OdeView *view) {
    instance_get(&view->instance, view->instance.started ? view->readings : view->outputs, view->y);
}

void view_get(OdeView *view) {
    if (view->instance.started && !view_exchanges(view))
        instance_get(&view->instance, view->state_values, view->x);
    view_get_readings(view);
    view_get_derivatives(view);
}

/* NULL for a column that stays zero. */
static const BlackBoxVariable *known_of(const OdeView *view, int column) {
    const BlackBox *blackbox = view->instance.blackbox;
    const int input = column - view->states;
    if (input < 0) return &blackbox->variables.items[blackbox->states.items[column]];
    const bool varies = !view->request.varies || view->request.varies[input];
    return varies && !view_input(view, input)->discrete ? view_input(view, input) : NULL;
}

void view_derive(OdeView *view) {
    BlackBoxInstance *instance = &view->instance;
    Parcel *unknowns = view->unknowns.items;
    double *seed = view->scratch;
    for (int column = 0; unknowns && column < view->columns - 1; column++) {
        const BlackBoxVariable *known = known_of(view, column);
        if (!known) continue;
        for (int i = 0; i < known->elements; i++) seed[i] = i == known->element;
        if (!INSTANCE_CALL(instance, "giving a directional derivative", derive, instance, unknowns, known,
                           seed))
            return;
        for (int i = 0; i < unknowns->places.count; i++) {
            const int row = unknowns->places.items[i];
            if (row >= 0)
                view->jacobian[row * view->columns + column] =
                    ((double *)unknowns->values)[i] / (row < view->states ? time_unit(view) : 1);
        }
    }
}

/* A forward difference. Where the black box refuses the nudged point, the column is zero. */
static void difference(OdeView *view, int column, double *value, double nudge) {
    BlackBoxInstance *instance = &view->instance;
    const double kept = *value;
    double *moved = view->scratch;
    *value += nudge;
    nudge = *value - kept;
    instance->lenient = true;
    view_put(view);
    instance_get(instance, view->outputs, moved + view->states);
    get_derivatives(view, moved);
    *value = kept;
    for (int row = 0; row < view->rows; row++) {
        const double slope = (moved[row] - view->f[row]) / nudge;
        view->jacobian[row * view->columns + column] = instance->discarded || !isfinite(slope) ? 0 : slope;
    }
    instance->lenient = instance->discarded = false;
}

/* About the root of the rounding. */
static double relative_nudge(const OdeView *view) {
    return view->instance.blackbox->has_single_precision ? 0x1p-10 : 0x1p-24;
}

void view_difference(OdeView *view) {
    for (int column = view_exchanges(view) ? 0 : view->states; column < view->columns - 1; column++) {
        const BlackBoxVariable *known = known_of(view, column);
        double *value = &view->x[column];
        if (known) difference(view, column, value, relative_nudge(view) * (known->nominal + fabs(*value)));
    }
    view_put(view);
}

void view_difference_in_time(OdeView *view, double h) {
    const double nudge = fmax(16 * relative_nudge(view) * h, 0x1p-42 * fabs(view->time));
    difference(view, view->columns - 1, &view->time, nudge);
    view_put(view);
}

bool are_finite(const double *values, int count) {
    bool finite = true;
    for (int i = 0; i < count; i++) finite &= isfinite(values[i]) != 0;
    return finite;
}
