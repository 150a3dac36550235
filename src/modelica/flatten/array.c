/* Arrays under an index that only the run knows.
 *
 * A short one, or one of variables, becomes a choice between its items. A long one of parameters becomes
 * data, which costs the compiler nothing, and its parameters can then be set but not varied. */
#include "base/text.h"
#include "modelica/flatten/flatten.h"

enum { LONGEST_CHOICE = 64 };

bool is_data(Value array) {
    return shape_count(array.shape) > LONGEST_CHOICE;
}

/* NO_EXPR for an array that is no data. */
static Expr address_of(Reader *reader, Value array, Location where) {
    const int count = shape_count(array.shape);
    if (!is_data(array)) return NO_EXPR;
    spend(reader->flat, count / 16, where);
    char *key = NEW(reader->context, char, HASH_TEXT_SIZE);
    hash_format(hash_bytes(HASH_START, array.items, (size_t)count * sizeof *array.items), key);
    int index = names_find(&reader->arrays, key);
    for (int i = 0; index < 0 && i < count; i++) {
        if (array.items[i] == NO_EXPR || !expr_uses_only(reader->graph, array.items[i], USES(OP_PARAMETER)))
            return NO_EXPR;
    }
    if (index < 0) {
        DoubleList data = {0};
        for (int i = 0; i < count; i++)
            APPEND(reader->context, data, structural_value(reader, array.items[i], where));
        index = APPEND(reader->context, reader->flat->system->arrays, data);
        names_put(reader->context, &reader->arrays, key, index);
    }
    return expr_leaf(reader->graph, OP_ARRAY, index);
}

Expr pick(Reader *reader, Value array, Expr offset, Location where) {
    Graph *graph = reader->graph;
    const Node known = expr_node(graph, offset);
    if (known.op == OP_NUMBER) return value_item(array, (int)known.value);
    const Expr address = address_of(reader, array, where);
    if (address != NO_EXPR) return expr_unary(graph, OP_FETCH, expr_add(graph, address, offset));
    Expr item = NO_EXPR;
    spend(reader->flat, shape_count(array.shape), where);
    for (int i = 0; i < shape_count(array.shape); i++) {
        const Expr here = value_item(array, i);
        if (here == NO_EXPR) continue;
        item = item == NO_EXPR
                   ? here
                   : expr_if(graph, expr_at_most(graph, expr_number(graph, i), offset), here, item);
    }
    return item;
}

Expr count_up_to(Reader *reader, Value sorted, Expr x, Location where) {
    Graph *graph = reader->graph;
    const Expr address = address_of(reader, sorted, where);
    if (address != NO_EXPR)
        return expr_make(graph, OP_SEARCH, x, address, expr_number(graph, shape_count(sorted.shape)));
    Expr count = ZERO;
    for (int i = 0; i < shape_count(sorted.shape); i++)
        count = expr_add(graph, count, expr_at_most(graph, value_item(sorted, i), x));
    return count;
}
