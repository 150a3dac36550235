/* A black box's route and abilities in words. */
#ifndef SALVO_BLACKBOX_WORDING_H
#define SALVO_BLACKBOX_WORDING_H

#include "model/blackbox.h"

/* "model_exchange", "cosimulation_linearised" or "cosimulation_opaque". */
const char *route_word(const BlackBox *blackbox);
const char *route_sentence(Context *context, const BlackBox *blackbox);

/* The rows of the first table of the MISSILES paper. */
enum { ABILITY_COUNT = 8 };
extern const char *const ability_names[ABILITY_COUNT];
const char *ability_words(Context *context, const Abilities *abilities, Interface interface, int row);

#endif
