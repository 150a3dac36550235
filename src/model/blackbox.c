#include "model/blackbox.h"

bool blackbox_depends(const BlackBox *blackbox, int unknown, int known) {
    const BlackBoxVariable *row = &blackbox->variables.items[unknown],
                           *column = &blackbox->variables.items[known];
    const bool is_same = row->reference == column->reference && row->type == column->type;
    return is_same || !row->declares_dependencies ||
           position_in(row->dependencies, known - column->element) >= 0;
}

static bool has_blackbox(const System *system, bool from_file) {
    for (int k = 0; k < system->subsystems.count; k++) {
        const BlackBox *blackbox = system->subsystems.items[k].blackbox;
        if (blackbox && (blackbox->file || !from_file)) return true;
    }
    return false;
}

bool system_has_blackboxes(const System *system) {
    return has_blackbox(system, false);
}

bool system_has_fmus(const System *system) {
    return has_blackbox(system, true);
}

void refuse_blackboxes(Context *context, const System *system, const char *reason) {
    for (int k = 0; k < system->subsystems.count; k++) {
        const BlackBox *blackbox = system->subsystems.items[k].blackbox;
        if (blackbox)
            refuse(context, blackbox->label.where, "'%s' is %s, and %s", blackbox->label.name,
                   blackbox->file ? "a binary FMU" : "made of C callbacks", reason);
    }
}
