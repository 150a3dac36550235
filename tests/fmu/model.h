/* The binary of every test FMU. The token names its model, then its traits; tests/blackbox/fmu.hpp packs it.
 *
 * Traits: `order1` to `order3`, the inputs that Co-Simulation follows; `stale`, outputs change only in a
 * step; `forward`, any attempt to roll back aborts; `forgetful`, a restored state is wrong; `hasty`, it keeps
 * the later event time; `flat`, directional derivatives are all zero; `once`, one instance in the life of the
 * library; `fixed`, every step must be like the first; `picky`, from the time in `mishap` on it discards
 * steps over 0.03; `careless`, reading after setting disturbs a state; `eager`, it asks for a step event
 * after the time 0.1; `wary`, its indicator fails unless its time fits its state; `slow`, its time is in
 * minutes; `leaky`, its output counts the instances made before it. It refuses calls that FMI forbids. */
#ifndef SALVO_TESTS_FMU_MODEL_H
#define SALVO_TESTS_FMU_MODEL_H

#include <stdbool.h>
#include <stddef.h>

#define EXPORT __attribute__((visibility("default")))

/* The first value reference of each kind. Each reference has room for an array. */
enum {
    STATE = 0,
    DERIVATIVE = 2,
    INPUT = 4,
    OUTPUT = 8,
    PARAMETER = 12,
    MISHAP = 30,
    SIZE = 31,
    REFERENCES,
    LONGEST = 4
};
enum { OK, WARNING, DISCARD, ERROR, FATAL };
enum { CRASHES = 1, EXITS, HANGS, FAILS, WARNS, IS_FATAL };

typedef enum { INSTANTIATED, CONFIGURING, INITIALISING, IN_EVENT, RUNNING, TERMINATED } Mode;

typedef struct Model {
    char token[128], resources[1024];
    bool exchanges;
    int forerunners;
    Mode mode;
    double time, completed, next_event;
    double first_step, widest; /* the latter between completed steps */
    double values[REFERENCES][LONGEST];
    double slopes[4][4]; /* [input][order] */
    bool stops, has_warned, was_set, has_discarded;
    unsigned required; /* a bit for each input that may be set inside a step */
    bool is_stepping;
    void (*log)(const struct Model *model, int status, const char *message);
    void (*ask_inputs)(struct Model *model);
    void (*logger)(void), (*updater)(void);
    void *environment;
} Model;

Model *model_create(const char *token, const char *resources, bool exchanges);
bool model_is(const Model *model, const char *word);
int model_size(const Model *model, unsigned reference);

int model_get(Model *model, unsigned reference, int element, double *value);
int model_set(Model *model, unsigned reference, int element, double value, bool is_real);
int model_change(Model *model, Mode from, Mode to);
int model_set_time(Model *model, double time);
/* The states or their derivatives, as one vector. */
int model_copy(Model *model, unsigned first, const double *from, double *to, size_t count);
/* Returns whether it wants an event. */
bool model_complete(Model *model);
double model_indicator(const Model *model);
void model_update(Model *model);
int model_step(Model *model, double time, double h);
/* Adds to `sums` the derivatives along one element of `known`. */
void model_derive(const Model *model, const unsigned *unknowns, size_t count, unsigned known, int element,
                  double seed, double *sums);
int model_save(const Model *model, void **state);
int model_restore(Model *model, const void *state);

#endif
