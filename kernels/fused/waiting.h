/* Keeps the lanes of a vector in step at their samples.
 *
 * An event costs the whole vector its iteration, whichever lanes have it. A lane that has lost a few tries to
 * a state event would from then on meet each sample after the others, and double that cost. So the others
 * wait for it: they stop for one try, and are then put back as they were, which changes none of their bits.
 */
#ifndef SALVO_KERNELS_FUSED_WAITING_H
#define SALVO_KERNELS_FUSED_WAITING_H

#include "step/instance.h"

#if defined(LANES) && EVENTS && SWITCHES
/* In steps. A lane that is further behind is not waited for. */
#define LONGEST_WAIT 4.0

typedef struct {
    mask lanes;
    Instance it;
    real next_switch, p[CONSTANTS];
} Waiting;

INLINE void begin_waiting(Instance *it, const Setup *setup, Waiting *waiting) {
    const Clock *clock = &it->clock;
    const mask live = it->outcome.live, arrived = live & (clock->time == setup->next_switch);
    if (!UNLIKELY(any(arrived) && any(live & opposite(arrived)))) return;
    double time = -INFINITE;
    EACH_LANE(lane) time = arrived[lane] && clock->time[lane] > time ? clock->time[lane] : time;
    const mask near = time - clock->time <= LONGEST_WAIT * setup->span.step;
    if (!any(live & opposite(arrived) & near & (setup->next_switch == time))) return;
    waiting->lanes = arrived & (clock->time == time);
    waiting->it = *it;
    waiting->next_switch = setup->next_switch;
    copy(CONSTANTS, setup->p, waiting->p);
    it->outcome.live &= opposite(waiting->lanes);
    it->unreported &= opposite(waiting->lanes);
}

/* An instance is so many words, each with a lane for every instance. */
RARE void restore_waiting(const Waiting *waiting, Instance *it) {
    for (int i = 0; i < WORDS(Instance); i++) {
        real kept, now;
        __builtin_memcpy(&kept, (const real *)&waiting->it + i, sizeof kept);
        __builtin_memcpy(&now, (real *)it + i, sizeof now);
        now = choose(waiting->lanes, kept, now);
        __builtin_memcpy((real *)it + i, &now, sizeof now);
    }
}

INLINE void end_waiting(const Waiting *waiting, Instance *it, Setup *setup) {
    if (!UNLIKELY(any(waiting->lanes))) return;
    Instance restored = *it;
    restore_waiting(waiting, &restored);
    *it = restored;
    copy_where(waiting->lanes, 1, &waiting->next_switch, &setup->next_switch);
    copy_where(waiting->lanes, CONSTANTS, waiting->p, setup->p);
}

#else
typedef struct {
    mask lanes;
} Waiting;

#define begin_waiting(it, setup, waiting) ((void)(waiting))
#define end_waiting(waiting, it, setup) ((void)0)
#endif

#endif
