/* A subsystem of the public API as a black box. */
#ifndef SALVO_BLACKBOX_CALLBACKS_H
#define SALVO_BLACKBOX_CALLBACKS_H

#include "model/blackbox.h"

#include <salvo/subsystem.h>

BlackBox *callbacks_blackbox(Context *context, const salvo_subsystem *table, Label label);

#endif
