/* Stands for this folder in a build without SUNDIALS, where engine_plan() refuses the staged engine. */
#include "engine/staged/staged.h"

size_t staged_words(const Shape *shape) {
    (void)shape;
    return 0;
}

bool staged_run(const Staged *staged, const Watcher *watcher, Error *error) {
    (void)staged;
    (void)watcher;
    return fail(error, SALVO_ERROR_SYSTEM, "Salvo was built without SUNDIALS");
}
