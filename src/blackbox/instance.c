#include "blackbox/instance.h"

#include "base/number.h"
#include "blackbox/scalar.h"

#include <stdlib.h>
#include <string.h>

void instance_log(BlackBoxInstance *instance, Verdict verdict, const char *format, ...) {
    char text[REMARKS_SIZE];
    va_list arguments;
    va_start(arguments, format);
    format_portably(text, sizeof text, format, arguments);
    va_end(arguments);
    remarks_add(instance->instantiation.remarks, verdict, instance->blackbox->label.name, text);
}

void instance_fail(BlackBoxInstance *instance, Verdict verdict, const char *doing) {
    if (verdict == VERDICT_DISCARD && instance->lenient) {
        instance->discarded = true;
        return;
    }
    instance->failed = true;
    instance_log(instance, VERDICT_ERROR, "failed while %s", doing);
}

static Parcel *parcel_for(BlackBoxInstance *instance, Selection *selection, Scalar type) {
    int index = 0;
    while (index < selection->count && selection->items[index].type != type) index++;
    if (index == selection->count) APPEND(instance->context, *selection, (Parcel){.type = type});
    return &selection->items[index];
}

Selection instance_select(BlackBoxInstance *instance, IntList variables) {
    Selection selection = {0};
    const BlackBoxVariable *all = instance->blackbox->variables.items;
    for (int place = 0, array = -1; place < variables.count; place++) {
        if (variables.items[place] < 0) continue;
        const BlackBoxVariable *variable = &all[variables.items[place]];
        Parcel *parcel = parcel_for(instance, &selection, variable->type);
        if (array != variables.items[place] - variable->element || variable->elements == 1) {
            array = variables.items[place] - variable->element;
            APPEND(instance->context, parcel->references, variable->reference);
            for (int i = 0; i < variable->elements; i++) APPEND(instance->context, parcel->places, -1);
        }
        parcel->places.items[parcel->places.count - variable->elements + variable->element] = place;
    }
    for (Parcel *parcel = selection.items; parcel && parcel < selection.items + selection.count; parcel++)
        parcel->values = context_allocate(instance->context, (size_t)parcel->places.count, sizeof(Bytes));
    return selection;
}

void instance_get(BlackBoxInstance *instance, Selection selection, double *values) {
    for (int k = 0; k < selection.count; k++) {
        Parcel *parcel = &selection.items[k];
        if (!INSTANCE_CALL(instance, "giving its values", get, instance, parcel)) return;
        for (int i = 0; i < parcel->places.count; i++) {
            if (parcel->places.items[i] >= 0)
                values[parcel->places.items[i]] = scalar_load(parcel->type, parcel->values, i);
        }
    }
}

void instance_set(BlackBoxInstance *instance, Selection selection, const double *values) {
    for (int k = 0; k < selection.count; k++) {
        const Parcel *parcel = &selection.items[k];
        for (int i = 0; i < parcel->places.count; i++) {
            const double value = values[parcel->places.items[i]];
            if (parcel->type == SCALAR_FLOAT64) ((double *)parcel->values)[i] = value;
            if (parcel->type != SCALAR_FLOAT64) scalar_store(parcel->type, parcel->values, i, value);
        }
        if (!INSTANCE_CALL(instance, "taking its inputs", set, instance, parcel)) return;
    }
}

static void store_start(BlackBoxInstance *instance, const BlackBoxVariable *variable, double value,
                        void *values) {
    const char *text = variable->given_text ? variable->given_text : variable->start_text;
    const int i = variable->element;
    if (variable->type == SCALAR_STRING) {
        ((const char **)values)[i] = text;
    } else if (variable->type == SCALAR_BINARY) {
        ((Bytes *)values)[i] = (Bytes){hex_decode(instance->context, text), strlen(text) / 2};
    } else if (variable->given_text && variable->type == SCALAR_INT64) {
        ((int64_t *)values)[i] = strtoll(text, NULL, 10);
    } else if (variable->given_text) {
        ((uint64_t *)values)[i] = strtoull(text, NULL, 10);
    } else {
        scalar_store(variable->type, values, i, value);
    }
}

static bool is_changed(const BlackBoxInstance *instance, int first, bool structural) {
    const BlackBoxVariable *variables = instance->blackbox->variables.items;
    if (variables[first].parameter < 0 || (variables[first].causality == BLACKBOX_STRUCTURAL) != structural)
        return false;
    if (variables[first].causality == BLACKBOX_INPUT && scalar_is_number(variables[first].type)) return false;
    for (int i = first; i < first + variables[first].elements; i++) {
        if (variables[i].is_given || instance->instantiation.values[i] != variables[i].start) return true;
    }
    return false;
}

/* Only what was given a value, or follows one that was, is set, so that the black box keeps what it derives
 * by itself. */
static void set_starts(BlackBoxInstance *instance, bool structural) {
    const BlackBoxVariable *variables = instance->blackbox->variables.items;
    bool configuring = false;
    for (int first = 0; first < instance->blackbox->variables.count; first += variables[first].elements) {
        if (!is_changed(instance, first, structural)) continue;
        if (structural && !configuring)
            configuring = INSTANCE_CALL(instance, "being configured", change, instance, ENTER_CONFIGURATION);
        const Parcel *parcel = instance_select(instance, (IntList){&first, 1, 1}).items;
        for (int i = first; i < first + variables[first].elements; i++)
            store_start(instance, &variables[i], instance->instantiation.values[i], parcel->values);
        if (!instance->failed && !INSTANCE_CALL(instance, "taking a parameter", set, instance, parcel))
            instance_log(instance, VERDICT_ERROR, "it was '%s'", variables[first].label.name);
    }
    if (configuring) (void)INSTANCE_CALL(instance, "being configured", change, instance, LEAVE_CONFIGURATION);
}

void instance_begin(BlackBoxInstance *instance, Context *context, const BlackBox *blackbox,
                    const Instantiation *instantiation) {
    *instance = (BlackBoxInstance){context, blackbox, .instantiation = *instantiation};
    if (!INSTANCE_CALL(instance, "being made", open, instance)) return;
    set_starts(instance, true);
    set_starts(instance, false);
    (void)INSTANCE_CALL(instance, "initialising", change, instance, ENTER_INITIALISATION);
}

/* The run is over by now, so nothing that the black box answers matters. */
void instance_end(BlackBoxInstance *instance) {
    if (!instance->blackbox) return;
    if (instance->started && !instance->failed) instance->blackbox->binding->change(instance, TERMINATE);
    instance->blackbox->binding->close(instance);
    instance->blackbox = NULL;
}
