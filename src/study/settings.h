/* The study keys that set how an instance is simulated: one row for each Setting. */
#ifndef SALVO_STUDY_SETTINGS_H
#define SALVO_STUDY_SETTINGS_H

#include "abi/contract.h"

#include <stdbool.h>

typedef enum { ANY_NUMBER, ABOVE_ZERO, WHOLE_NUMBER, ONE_WORD } SettingType;

typedef struct {
    const char *section; /* the key that it is under; NULL at the top level */
    const char *key;
    SettingType type;
    bool may_vary;
    double usual; /* NaN where the model decides */
    const char *unit;
    double least, most;       /* of a WHOLE_NUMBER */
    const char *const *words; /* of ONE_WORD, in the order of their enumeration; NULL ends them */
} SettingRow;

extern const SettingRow setting_rows[SETTING_COUNT];

/* Whether a setting means anything with adaptive steps, or with fixed ones. */
bool setting_applies(Setting setting, bool adaptive);

#endif
