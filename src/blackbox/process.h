/* Child processes, in which foreign code can crash, exit, hang or print without harm to the caller. */
#ifndef SALVO_BLACKBOX_PROCESS_H
#define SALVO_BLACKBOX_PROCESS_H

#include "base/error.h"

#include <stddef.h>
#include <sys/types.h>

/* Zero is no child. */
typedef struct {
    pid_t pid;
    int socket; /* its other end is the child's CHILD_SOCKET, and closes when that ends */
} Child;
enum { CHILD_SOCKET = 3 };

/* Calls work(argument) in a copy of this process that has none of its files, and then ends that. The calling
 * thread must outlive the child. */
bool child_start(Child *child, void (*work)(void *), void *argument, Error *error);

/* Returns when one of them may have ended, or after a twentieth of a second. */
void children_wait(const Child *children, int count);

/* If the child has ended, forgets it and says how in `how`: "was killed by ..." or "exited ...". */
enum { ENDING_SIZE = 96 };
bool child_has_ended(Child *child, char how[ENDING_SIZE]);

/* Stops it, and waits until it has; or lets it go on. */
void child_pause(const Child *child, bool paused);

/* Kills it, with any processes of its own, and forgets it. */
void child_kill(Child *child);

/* Zeroed memory that children started later share with their parent. NULL on failure. */
void *shared_allocate(size_t size, Error *error);
void shared_release(void *memory);

#endif
