/* What happens to a value along a connection or a mapping: first its unit, then any transformation. */
#include "ssp/structure.h"

#include <math.h>
#include <string.h>

static Expr linear(Graph *graph, Expr value, double factor, double offset) {
    return expr_add(graph, expr_multiply(graph, expr_number(graph, factor), value),
                    expr_number(graph, offset));
}

/* A unit is its base units times its factor, plus its offset. A value that `is_scaled` by a transformation
 * may change its dimension, as through a spring. One name may stand for two units, each in its own file. */
static Expr convert_unit(Structure *structure, Flow flow, Unit unit, bool is_scaled, Location where) {
    Context *context = structure->context;
    if (!*flow.unit.name || !*unit.name) return flow.value;
    const Xml *from = base_unit(flow.unit.definitions, flow.unit.name),
              *to = base_unit(unit.definitions, unit.name);
    if (!from || !to || !same_dimension(context, from, to)) {
        if (!strcmp(flow.unit.name, unit.name) || (from && to && is_scaled)) return flow.value;
        if (from && to)
            refuse(context, where,
                   "'%s' cannot be converted to '%s'; suppressUnitConversion passes the number on",
                   flow.unit.name, unit.name);
        context_warn(context, where, "'%s' is not converted to '%s', since '%s' is not defined in base units",
                     flow.unit.name, unit.name, from ? unit.name : flow.unit.name);
        return flow.value;
    }
    const double scale = xml_number(context, to, "factor", 1),
                 factor = xml_number(context, from, "factor", 1) / scale;
    const double offset =
        flow.is_relative
            ? 0
            : (xml_number(context, from, "offset", 0) - xml_number(context, to, "offset", 0)) / scale;
    if (!isfinite(factor + offset))
        refuse(context, to->where, "the factor of a unit must be finite and not 0");
    /* Files round the same definition differently. */
    if (!strcmp(flow.unit.name, unit.name) && fabs(factor - 1) + fabs(offset) < 1e-3) return flow.value;
    return linear(structure->system->graph, flow.value, factor, offset);
}

/* NaN for an item that the enumeration lacks. */
static double entry_value(Context *context, const Xml *entry, const char *side, const Enumeration *items) {
    const char *text = xml_require(context, entry, side);
    for (int i = 0; items && i < items->count; i++) {
        if (!strcmp(items->items[i].name, text)) return items->items[i].value;
    }
    return items ? NAN : xml_number(context, entry, side, NAN);
}

static Expr map_values(Structure *structure, Flow flow, Enumeration items, const Xml *transformation) {
    Graph *graph = structure->system->graph;
    const bool by_name = xml_is(transformation, "EnumerationMappingTransformation");
    Expr mapped = flow.value;
    EACH_CHILD(entry, transformation) {
        const double from = entry_value(structure->context, entry, "source", by_name ? &flow.items : NULL);
        const double to = entry_value(structure->context, entry, "target", by_name ? &items : NULL);
        if (isnan(from + to)) continue;
        mapped = expr_if(graph, expr_make(graph, OP_EQUAL, flow.value, expr_number(graph, from), ZERO),
                         expr_number(graph, to), mapped);
    }
    return mapped;
}

Flow convert(Structure *structure, Flow flow, Unit unit, Enumeration items, const Xml *node, Location where) {
    Context *context = structure->context;
    const bool is_suppressed = xml_flag(context, node, "suppressUnitConversion");
    if (!is_suppressed)
        flow.value = convert_unit(structure, flow, unit, xml_child(node, "LinearTransformation"), where);
    if (*unit.name || is_suppressed) flow.unit = unit;
    EACH_CHILD(child, node) {
        if (xml_is(child, "LinearTransformation")) {
            flow.value = linear(structure->system->graph, flow.value, xml_number(context, child, "factor", 1),
                                xml_number(context, child, "offset", 0));
            flow.unit = unit;
        } else if (strstr(child->name, "MappingTransformation")) {
            flow.value = map_values(structure, flow, items, child);
            flow.items = items;
        }
    }
    return flow;
}
