/* A private folder in TMPDIR that lasts as long as a Context. */
#ifndef SALVO_BASE_SCRATCH_H
#define SALVO_BASE_SCRATCH_H

#include "base/context.h"

/* Its absolute path. Also removes those that this user's killed processes have left on this machine. */
const char *scratch_folder(Context *context);

#endif
