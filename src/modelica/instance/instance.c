#include "modelica/instance/instance.h"

#include "base/text.h"

#include <string.h>

/* In steps of effort, for the memory that they take. */
enum { MEMBER_COST = 16, INSTANCE_COST = 32 };

const char *member_name(Reader *reader, const Member *member) {
    const char *name =
        text_format(reader->context, "%s%s", member->scope->instance->prefix, member->element->name);
    spend(reader->flat, (long)strlen(name) / 4, member->element->where);
    return name;
}

/* Where the user can find an element: for one of the library's, the class that inherits it, or the component.
 */
static Location place_of(const Scope *scope, const Element *element) {
    const Location declared = scope->instance->where;
    Location where = element->where;
    for (; scope && is_in_library(where); scope = scope->derived) where = scope->definition->where;
    return is_in_library(where) && declared.file ? declared : where;
}

static void add_member(Reader *reader, Scope *scope, const Element *element) {
    Instance *instance = scope->instance;
    Member *earlier = find_member(instance, element->name);
    if (earlier && (earlier->scope == scope || (earlier->twin && earlier->twin->scope == scope) ||
                    !same_element(earlier->element, element))) {
        refuse(reader->context, place_of(scope, element), "'%s' is declared twice: here and on line %d%s",
               element->name, earlier->element->where.line,
               earlier->scope == scope ? "" : ", which 'extends' brings together");
    }
    spend(reader->flat, MEMBER_COST, element->where);
    Member *member = NEW(reader->context, Member, 1);
    *member = (Member){element, scope, .layers = add_layer(reader, &element->modification, scope, NULL)};
    if (earlier) {
        member->twin = earlier->twin;
        earlier->twin = member;
        return;
    }
    names_put(reader->context, &instance->names, element->name,
              APPEND(reader->context, instance->members, member));
}

static Scope *add_scope(Reader *reader, Scope pattern);

static Scope *add_class(Reader *reader, Member *class_, Instance *instance, const Scope *derived) {
    const Layer *layers = class_layers(reader, class_);
    Scope *scope =
        add_scope(reader, (Scope){class_->element->definition, instance, class_->scope, .derived = derived});
    apply_layers(reader, layers, scope, (Shape){0}, 0);
    return scope;
}

typedef struct {
    Reader *reader;
    Scope *scope;
    const Element *element;
} Inheritance;

static void inherit(void *argument) {
    const Inheritance *clause = argument;
    Reader *reader = clause->reader;
    Scope *scope = clause->scope, *written_in = scope->definition->is_short ? scope->enclosing : scope;
    const Scope *share =
        add_class(reader, find_class(reader, written_in, &clause->element->type), scope->instance, scope);
    apply_layers(reader, add_layer(reader, &clause->element->modification, written_in, NULL), share,
                 (Shape){0}, 0);
}

static Scope *add_scope(Reader *reader, Scope pattern) {
    const Class *definition = pattern.definition;
    if (definition->unsupported && !pattern.instance->is_namespace) {
        report_construct(reader->flat, definition->unsupported_at, definition->unsupported);
    }
    descend(reader->flat, definition->where);
    spend(reader->flat, INSTANCE_COST, definition->where);
    Scope *scope = NEW(reader->context, Scope, 1);
    *scope = pattern;
    spend(reader->flat, scope->instance->scopes.count, definition->where);
    for (int i = 0; i < scope->instance->scopes.count; i++)
        scope->is_repeated |= scope->instance->scopes.items[i]->definition == definition;
    APPEND(reader->context, scope->instance->scopes, scope);
    /* A base class may be one of the class's own members, so those come first. */
    for (int i = 0; i < definition->elements.count; i++) {
        if (definition->elements.items[i]->name) add_member(reader, scope, definition->elements.items[i]);
    }
    for (int i = 0; i < definition->elements.count; i++) {
        const Element *element = definition->elements.items[i];
        Member *member =
            element->kind == ELEMENT_COMPONENT ? find_member(scope->instance, element->name) : NULL;
        if (member && member->scope == scope && !element->is_gathered)
            APPEND(reader->context, scope->instance->components, member);
        if (element->kind == ELEMENT_EXTENDS)
            attempt(reader->flat, inherit, &(Inheritance){reader, scope, element});
    }
    ascend(reader->flat);
    return scope;
}

static Instance *new_instance(Reader *reader, Instance pattern) {
    Instance *instance = NEW(reader->context, Instance, 1);
    *instance = pattern;
    return instance;
}

Instance *instantiate(Reader *reader, const Class *definition, Scope *enclosing, Instance pattern) {
    return add_scope(reader, (Scope){definition, new_instance(reader, pattern), .enclosing = enclosing})
        ->instance;
}

Instance *contents_of(Reader *reader, Member *class_) {
    if (class_->contents) return class_->contents;
    /* It is kept before it is filled, since a package may extend a class inside itself. */
    const char *prefix = text_format(reader->context, "%s.", member_name(reader, class_));
    class_->contents = new_instance(reader, (Instance){prefix, .is_namespace = true});
    add_class(reader, class_, class_->contents, NULL);
    return class_->contents;
}

static bool is_predefined(const Path *path, Type *type) {
    static const char *const names[] = {
        [TYPE_REAL] = "Real", [TYPE_INTEGER] = "Integer", [TYPE_BOOLEAN] = "Boolean"};
    if (path->parts.count != 1) return false;
    for (int i = 0; i < COUNT_OF(names); i++) {
        type->scalar = (ValueType)i;
        if (!strcmp(path->parts.items[0].name, names[i])) return true;
    }
    type->is_string =
        !strcmp(path->parts.items[0].name, "String") || !strcmp(path->parts.items[0].name, "ExternalObject");
    return type->is_string;
}

/* The one element of a class that only renames another, or that makes it an external object; else NULL. */
static const Element *renamed_by(const Class *definition) {
    const Element *first = definition->elements.count ? definition->elements.items[0] : NULL;
    if (first && first->kind == ELEMENT_EXTENDS && !strcmp(first->type.parts.items[0].name, "ExternalObject"))
        return first;
    const Element *only = definition->elements.count == 1 ? definition->elements.items[0] : NULL;
    bool plain = definition->is_short || definition->kind >= CLASS_CONNECTOR;
    return only && only->kind == ELEMENT_EXTENDS && plain ? only : NULL;
}

Type type_of(Reader *reader, const Member *member) {
    check_twins(reader, member);
    Type type = {.layers = member->layers};
    const Element *element = member->element;
    if (element->unsupported) report_construct(reader->flat, element->where, element->unsupported);
    Scope *scope = member->scope;
    const int depth = reader->flat->depth;
    while (element) {
        descend(reader->flat, element->where);
        if (type.causality == INTERNAL) type.causality = element->causality;
        for (int i = 0; i < element->dimensions.count; i++) {
            if (type.rank == MAX_RANK) {
                refuse_construct(reader->flat, element->where, "an array of more than two dimensions");
            }
            type.dimensions[type.rank++] = (Dimension){element->dimensions.items[i], scope};
        }
        if (is_predefined(&element->type, &type)) break;
        Member *class_ = find_class(reader, scope, &element->type);
        if (!type.class_) type.class_ = class_;
        if (class_->element->definition->is_enumeration) {
            type.scalar = TYPE_INTEGER;
            type.is_enumeration = true;
            break;
        }
        element = renamed_by(class_->element->definition);
        scope = class_->scope;
        if (!element) break;
        type.layers = join_layers(reader, join_layers(reader, type.layers, class_layers(reader, class_)),
                                  add_layer(reader, &element->modification, scope, NULL));
    }
    reader->flat->depth = depth;
    if (element) type.class_ = NULL;
    return type;
}

Shape declared_shape(Reader *reader, const Type *type, Local *locals, const Value *given) {
    Shape shape = {0};
    for (int d = 0; d < type->rank; d++) {
        Term *term = type->dimensions[d].size;
        double size = 0;
        if (term->kind != TERM_COLON) {
            Value value = reader->evaluate(reader, type->dimensions[d].scope, locals, term);
            const bool is_enumeration = term->kind == TERM_NAME && value.shape.rank == 1;
            size = is_enumeration
                       ? value.shape.size[0]
                       : whole_value(reader, require_scalar(reader, value, TYPE_INTEGER, term->where),
                                     term->where);
        } else if (given && given->shape.rank == type->rank) {
            size = given->shape.size[d];
        } else {
            refuse(reader->context, term->where, "a size of ':' needs an array value to take it from");
        }
        shape = shape_extend(reader, shape, size, term->where);
    }
    return shape;
}

static Shape member_shape(Reader *reader, const Member *member, const Type *type) {
    bool open = false;
    for (int d = 0; d < type->rank; d++) open |= type->dimensions[d].size->kind == TERM_COLON;
    Layer binding;
    if (!open || !find_layer(reader, member, NULL, &binding)) return declared_shape(reader, type, NULL, NULL);
    Value given = layer_value(reader, &binding);
    return declared_shape(reader, type, NULL, &given);
}

static void expand_scalars(Reader *reader, Member *member, const Type *type) {
    const Element *element = member->element;
    member->has_own_start = find_layer(reader, member, "start", &(Layer){0});
    member->layers = type->layers;
    check_attributes(reader, member);
    const char *name = member_name(reader, member), *unit = member_unit(reader, member);
    const int count = shape_count(member->value.shape);
    if (reader->flat->variables.count + reader->fixed.count + count > MAX_SCALARS) {
        refuse(reader->context, element->where,
               "with '%s' the model has more than the limit of %d variables and parameters", name,
               MAX_SCALARS);
    }
    spend(reader->flat, count * (MEMBER_COST + (long)strlen(name) / 4), element->where);
    for (int i = 0; i < count; i++) {
        Label label = {
            text_format(reader->context, "%s%s", name, subscript_text(reader, member->value.shape, i)), unit,
            element->description, place_of(member->scope, element)};
        value_set(&member->value, i,
                  member->variability == VARYING
                      ? variable_leaf(reader->flat,
                                      add_variable(reader->flat, label, type->scalar, type->causality))
                      : add_parameter(reader, member, i, label));
    }
}

static void check_component(Reader *reader, const Member *member, const Type *type) {
    const Class *definition = type->class_->element->definition;
    const Location where = member->element->where;
    Layer binding;
    if (definition->unsupported) {
        refuse_construct(reader->flat, definition->unsupported_at, definition->unsupported);
    }
    if (definition->kind == CLASS_CONNECTOR) {
        const Instance *contents = contents_of(reader, type->class_);
        for (int i = 0; i < contents->components.count; i++) type_of(reader, contents->components.items[i]);
        refuse_construct(reader->flat, definition->where, "a connector with variables inside it");
    }
    if (definition->kind == CLASS_PACKAGE || definition->kind == CLASS_FUNCTION || definition->partial) {
        refuse(reader->context, where, "'%s' is %s, so there cannot be a component of it", definition->name,
               definition->partial ? "partial" : "not a model");
    }
    if (type->causality != INTERNAL)
        refuse_construct(reader->flat, where, "an input or output that is a record");
    if (find_layer(reader, member, NULL, &binding)) {
        refuse_construct(reader->flat, binding.source->syntax->where,
                         "a value for a whole record or component");
    }
}

static void expand_components(Reader *reader, Member *member, const Type *type) {
    check_component(reader, member, type);
    const Shape shape = member->value.shape;
    const char *name = member_name(reader, member);
    member->instances = NEW(reader->context, Instance *, shape_count(shape));
    for (int i = 0; i < shape_count(shape); i++) {
        spend(reader->flat, (long)strlen(name) / 4, member->element->where);
        Instance pattern = {text_format(reader->context, "%s%s.", name, subscript_text(reader, shape, i)),
                            member->element->where, .variability = member->variability,
                            .depth = member->scope->instance->depth + 1, .is_final = member_is_final(member)};
        member->instances[i] = new_instance(reader, pattern);
        apply_layers(reader, member->layers, add_class(reader, type->class_, member->instances[i], NULL),
                     shape, i);
    }
}

static void gather_items(Reader *reader, Member *member) {
    const Shape shape = member->value.shape;
    for (int i = 0; i < shape_count(shape); i++) {
        const char *name =
            text_format(reader->context, "%s%s", member->element->name, subscript_text(reader, shape, i));
        Member *item = find_member(member->scope->instance, name);
        if (!item) refuse(reader->context, member->element->where, "'%s' is not declared", name);
        expand(reader, item);
        value_set(&member->value, i, item->value.scalar);
    }
}

void expand(Reader *reader, Member *member) {
    const Element *element = member->element;
    if (member->progress == DONE) return;
    if (member->progress == UNDER_WAY) {
        refuse(reader->context, element->where, "the size of '%s' depends on itself",
               member_name(reader, member));
    }
    descend(reader->flat, element->where);
    member->progress = UNDER_WAY;
    const Variability inherited = member->scope->instance->variability;
    member->variability = element->variability > inherited ? element->variability : inherited;
    const Type type = type_of(reader, member);
    member->is_string =
        type.is_string || (reader->is_base && member->variability != VARYING &&
                           is_about_text(reader, member->scope, element->modification.value, false));
    member->is_enumeration = type.is_enumeration;
    if (!member->is_string) {
        member->value =
            value_create(reader, type.scalar, member_shape(reader, member, &type), element->where);
        if (element->is_gathered) {
            gather_items(reader, member);
        } else {
            (type.class_ ? expand_components : expand_scalars)(reader, member, &type);
        }
    }
    member->progress = DONE;
    ascend(reader->flat);
}
