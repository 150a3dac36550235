/* Modifiers: which one wins, and what each element of an array gets of it. */
#include "base/text.h"
#include "modelica/instance/instance.h"

#include <string.h>

static const char *const attributes[] = {"start",       "fixed", "nominal", "unit",        "quantity",
                                         "displayUnit", "min",   "max",     "stateSelect", "unbounded"};

static const Layer *new_layer(Reader *reader, Layer pattern) {
    spend(reader->flat, 4, pattern.source->syntax->where);
    Layer *layer = NEW(reader->context, Layer, 1);
    *layer = pattern;
    return layer;
}

const Layer *add_layer(Reader *reader, const Modification *syntax, Scope *scope, const Layer *inner) {
    if (!syntax->value && !syntax->arguments.count && !syntax->final) return inner;
    Source *source = NEW(reader->context, Source, 1);
    *source = (Source){syntax, scope, .origin = syntax};
    return new_layer(reader, (Layer){source, .inner = inner});
}

const Layer *join_layers(Reader *reader, const Layer *outer, const Layer *inner) {
    if (!outer || !inner) return outer ? outer : inner;
    descend(reader->flat, outer->source->syntax->where);
    Layer copy = *outer;
    copy.inner = join_layers(reader, outer->inner, inner);
    ascend(reader->flat);
    return new_layer(reader, copy);
}

static Layer argument_layer(Reader *reader, const Layer *layer, int index) {
    Source *source = layer->source;
    const Modification *argument = source->syntax->arguments.items[index];
    if (argument->unsupported) refuse_construct(reader->flat, argument->where, argument->unsupported);
    if (!source->arguments) {
        spend(reader->flat, 8L * source->syntax->arguments.count, argument->where);
        source->arguments = NEW(reader->context, Source, source->syntax->arguments.count);
    }
    if (!source->arguments[index].syntax) {
        source->arguments[index] = (Source){argument, source->scope, .origin = source->origin};
    }
    Layer result = argument->each ? (Layer){0} : *layer;
    result.source = &source->arguments[index];
    return result;
}

static Member *modified_member(Reader *reader, const Scope *scope, const Modification *argument) {
    Member *member = find_member(scope->instance, argument->name);
    if (member && scope_sees(scope, member)) {
        if (member->element->kind == ELEMENT_CLASS && argument->value)
            refuse(reader->context, argument->where, "'%s' is a class, so it takes no value", argument->name);
        if (member->element->kind == ELEMENT_CLASS && member->progress == DONE)
            refuse_construct(reader->flat, argument->where, "a modifier of a class that its owner extends");
        return member;
    }
    Spelling spelling = {.name = argument->name};
    for (int i = 0; i < scope->instance->components.count; i++) {
        const Member *other = scope->instance->components.items[i];
        if (scope_sees(scope, other)) spelling_offer(&spelling, other->element->name);
    }
    refuse(reader->context, argument->where, "'%s' has no '%s' to modify%s", scope->definition->name,
           argument->name, spelling_advice(reader->context, &spelling));
}

static void check_not_final(Reader *reader, const Layer *outer, const Layer *inner, const char *name) {
    for (; inner; inner = inner->inner) {
        spend(reader->flat, 1, outer->source->syntax->where);
        if (!inner->source->syntax->final || inner->source->origin == outer->source->origin) continue;
        refuse(reader->context, outer->source->syntax->where,
               "'%s' cannot be modified: it is final, on line %d", name, inner->source->syntax->where.line);
    }
}

void apply_layers(Reader *reader, const Layer *layers, const Scope *scope, Shape array, int index) {
    if (!layers) return;
    descend(reader->flat, layers->source->syntax->where);
    apply_layers(reader, layers->inner, scope, array, index);
    for (int i = 0; i < layers->source->syntax->arguments.count; i++) {
        Layer layer = argument_layer(reader, layers, i);
        const Modification *argument = layer.source->syntax;
        for (int d = 0; d < array.rank && !argument->each; d++) {
            layer.split = shape_extend(reader, layer.split, array.size[d], argument->where);
            layer.index[layer.split.rank - 1] =
                d + 1 < array.rank ? index / array.size[1] : index % array.size[d];
        }
        for (Member *member = modified_member(reader, scope, argument); member; member = member->twin) {
            spend(reader->flat, 1, argument->where);
            if (!scope_holds(scope, member)) continue;
            check_not_final(reader, &layer, member->layers, argument->name);
            layer.inner = member->layers;
            member->layers = new_layer(reader, layer);
        }
    }
    ascend(reader->flat);
}

void check_twins(Reader *reader, const Member *member) {
    for (const Member *twin = member->twin; twin; twin = twin->twin) {
        const Layer *a = member->layers, *b = twin->layers;
        for (; a && b && same_modification(a->source->syntax, b->source->syntax); a = a->inner, b = b->inner)
            spend(reader->flat, 1, twin->element->where);
        if (a || b)
            refuse(reader->context, (b ? b : a)->source->syntax->where,
                   "'%s' is inherited twice, and the two are not modified alike", twin->element->name);
    }
}

const Layer *class_layers(Reader *reader, Member *class_) {
    check_twins(reader, class_);
    class_->progress = DONE;
    const bool is_own = class_->layers && class_->layers->source->syntax == &class_->element->modification;
    return is_own ? NULL : class_->layers;
}

/* Layers come outermost first, so the first that has a value wins. */
static void consider(Reader *reader, const Layer *layer, const char *name, Layer *winner) {
    const Source *source = layer->source;
    spend(reader->flat, 1, source->syntax->where);
    if (!source->syntax->value) return;
    if (!winner->source) {
        *winner = *layer;
    } else if (winner->source->origin == source->origin) {
        refuse(reader->context, source->syntax->where, "'%s' is given two values in one modification", name);
    } else {
        check_not_final(reader, winner, &(Layer){.source = layer->source}, name);
    }
}

bool find_layer(Reader *reader, const Member *member, const char *attribute, Layer *found) {
    *found = (Layer){0};
    for (const Layer *layer = member->layers; layer; layer = layer->inner) {
        const Modification *syntax = layer->source->syntax;
        if (!attribute) consider(reader, layer, member->element->name, found);
        for (int i = 0; attribute && i < syntax->arguments.count; i++) {
            Layer argument = argument_layer(reader, layer, i);
            if (!strcmp(argument.source->syntax->name, attribute)) {
                consider(reader, &argument, attribute, found);
            }
        }
    }
    return found->source != NULL;
}

Value layer_value(Reader *reader, const Layer *layer) {
    Source *source = layer->source;
    const Location where = source->syntax->where;
    if (source->progress == UNDER_WAY) refuse(reader->context, where, "this value depends on itself");
    if (source->progress == UNTOUCHED) {
        source->progress = UNDER_WAY;
        source->value = reader->evaluate(reader, source->scope, NULL, source->syntax->value);
        source->progress = DONE;
    }
    Value value = source->value;
    for (int d = 0; d < layer->split.rank; d++) {
        if (!value.shape.rank || value.shape.size[0] != layer->split.size[d]) {
            refuse(reader->context, where,
                   "'%s' needs a value for each of %d components, or 'each' before it", source->syntax->name,
                   layer->split.size[d]);
        }
        value = value_row(value, layer->index[d]);
    }
    return value;
}

bool member_attribute(Reader *reader, const Member *member, const char *attribute, Value *value,
                      Location *where) {
    Layer layer;
    if (!find_layer(reader, member, attribute, &layer)) return false;
    *where = layer.source->syntax->where;
    *value = layer_value(reader, &layer);
    /* One start value may serve a whole array even without `each`, unless that could mean something else. */
    const bool is_shared =
        attribute && (layer.source->syntax->each || (!value->shape.rank && !layer.split.rank));
    require_shape(reader, *value, is_shared ? (Shape){0} : member->value.shape, *where);
    require_type(reader, *value, attribute && !strcmp(attribute, "fixed") ? TYPE_BOOLEAN : member->value.type,
                 *where);
    return true;
}

void check_attributes(Reader *reader, const Member *member) {
    for (const Layer *layer = member->layers; layer; layer = layer->inner) {
        for (int i = 0; i < layer->source->syntax->arguments.count; i++) {
            const Modification *argument = argument_layer(reader, layer, i).source->syntax;
            spend(reader->flat, 4, argument->where);
            bool known = false;
            for (int k = 0; k < COUNT_OF(attributes); k++) known |= !strcmp(argument->name, attributes[k]);
            if (known && !argument->arguments.count) continue;
            Spelling spelling = {.name = argument->name};
            for (int k = 0; k < COUNT_OF(attributes) && !known; k++) spelling_offer(&spelling, attributes[k]);
            refuse(reader->context, argument->where, "'%s' has no attribute '%s%s'%s", member->element->name,
                   argument->name, known ? "(...)" : "", spelling_advice(reader->context, &spelling));
        }
    }
}

const char *member_unit(Reader *reader, const Member *member) {
    Layer layer;
    if (!find_layer(reader, member, "unit", &layer)) return "";
    const Term *unit = layer.source->syntax->value;
    return unit->kind == TERM_STRING ? unit->text : "";
}

bool member_is_final(const Member *member) {
    bool final = member->scope->instance->is_final;
    for (const Layer *layer = member->layers; layer; layer = layer->inner) {
        final |= layer->source->syntax->final;
    }
    return final;
}
