/* Studies and devices in the public API. */
#include "run/handles.h"

#include <stdlib.h>

const char *salvo_version(void) {
    return SALVO_VERSION;
}

void salvo_list_devices(void (*visit)(void *user, const char *name, const char *description, int usable),
                        void *user) {
    DeviceList list;
    device_list(&list);
    for (int i = 0; i < list.count; i++) visit(user, list.items[i].name, list.items[i].description, 1);
    if (*list.why_no_cuda) visit(user, "cuda", list.why_no_cuda, 0);
}

typedef struct {
    salvo_study *handle;
    StudySource source;
} Opening;

static void read_study(void *argument) {
    Opening *opening = argument;
    const double began = seconds_now();
    if (!opening->source.path)
        refuse(opening->handle->context, (Location){0}, "a source needs its size and a path");
    opening->handle->study = study_read(opening->handle->context, &opening->source);
    opening->handle->reading_seconds = seconds_now() - began;
}

salvo_status salvo_study_read(const salvo_source *source, salvo_study **study, salvo_error *error) {
    Error ignored;
    if (!error) error = &ignored;
    Opening opening = {.handle = calloc(1, sizeof(salvo_study))};
    memcpy(&opening.source, source, source->size < sizeof *source ? source->size : sizeof *source);
    if (opening.handle) opening.handle->context = context_create();
    const bool read = opening.handle && opening.handle->context
                          ? context_try(opening.handle->context, read_study, &opening, error)
                          : fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    if (!read) salvo_study_close(opening.handle);
    *study = read ? opening.handle : NULL;
    return read ? SALVO_OK : error->status;
}

salvo_status salvo_study_parse_with(const char *path, const char *text, const char *const *overrides,
                                    const salvo_subsystem *const *subsystems, int count, salvo_study **study,
                                    salvo_error *error) {
    const salvo_source source = {sizeof source, path, text, overrides, subsystems, .subsystem_count = count};
    return salvo_study_read(&source, study, error);
}

salvo_status salvo_study_parse(const char *path, const char *text, const char *const *overrides,
                               salvo_study **study, salvo_error *error) {
    return salvo_study_parse_with(path, text, overrides, NULL, 0, study, error);
}

salvo_status salvo_study_open(const char *path, const char *const *overrides, salvo_study **study,
                              salvo_error *error) {
    return salvo_study_parse(path, NULL, overrides, study, error);
}

void salvo_study_close(salvo_study *study) {
    if (!study) return;
    engines_close(&study->engines);
    context_destroy(study->context);
    free(study->table);
    free(study);
}

typedef struct {
    Study *study;
    OwnTable table;
} Tabling;

static void set_table(void *argument) {
    const Tabling *tabling = argument;
    study_set_table(tabling->study, &tabling->table);
}

salvo_status salvo_study_set_table(salvo_study *study, const char *const *names, int64_t rows,
                                   const double *values, salvo_error *error) {
    Error ignored;
    if (!error) error = &ignored;
    size_t columns = 0;
    while (names[columns]) columns++;
    double *room = calloc(rows > 0 ? (size_t)rows : 1, (columns ? columns : 1) * sizeof *room);
    Tabling tabling = {study->study, {names, rows, values, room}};
    const bool set = room ? context_try(study->context, set_table, &tabling, error)
                          : fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    free(set ? study->table : room);
    if (set) study->table = room;
    return set ? SALVO_OK : error->status;
}

int64_t salvo_study_instance_count(const salvo_study *study) {
    return study->study->count;
}

const char *salvo_study_warning(const salvo_study *study, int index) {
    return index >= 0 && index < context_warning_count(study->context)
               ? context_warning(study->context, index)
               : NULL;
}
