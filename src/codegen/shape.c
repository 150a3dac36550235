#include "codegen/shape.h"

static bool follows(SubsystemShape a, SubsystemShape b) {
    return a.is_blackbox == b.is_blackbox ? a.states > b.states : a.is_blackbox;
}

void shape_add_subsystem(Context *context, Shape *shape, SubsystemShape subsystem) {
    int at = APPEND(context, shape->subsystems, subsystem);
    for (; at && follows(shape->subsystems.items[at - 1], subsystem); at--)
        shape->subsystems.items[at] = shape->subsystems.items[at - 1];
    shape->subsystems.items[at] = subsystem;
}

/* Each link is a block of 2 by 2. */
void shape_add_system(Shape *shape, const Coupling *coupling) {
    Context *context = coupling->system->graph->context;
    const LinkList links = coupling->links;
    EntryList entries = {0};
    for (int first = 0, end = 0; first < links.count; first = end) {
        while (end < links.count && links.items[end].to == links.items[first].to) end++;
        for (int row = 2 * links.items[first].to, half = 0; half < 2; half++) {
            for (int k = 2 * first; k < 2 * end; k++) {
                APPEND(context, entries,
                       ((JacobianEntry){row + half, 2 * links.items[k / 2].from + k % 2, ONE}));
            }
        }
    }
    shape->order = 2 * coupling->signals.count;
    shape->pattern = factor_pattern(context, shape->order, entries, false);
}

void emit_subsystem_table(Text *text, const Shape *shape) {
    text_add(text, "TABLE Subsystem *const subsystems[] = {");
    for (int k = 0; k < shape->subsystems.count; k++)
        text_add(text, "&%s, ", shape->subsystems.items[k].name);
    text_add(text, "0};\n");
}
