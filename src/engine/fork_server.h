/* The process that runs the batches of a system with FMUs, and forks their workers.
 *
 * It is forked itself before a run has started any thread, and has none of its own. A worker forked among
 * threads could inherit a lock that one of them held. */
#ifndef SALVO_ENGINE_FORK_SERVER_H
#define SALVO_ENGINE_FORK_SERVER_H

#include "blackbox/process.h"
#include "engine/staged/staged.h"

/* All that a Staged points to, but for its batch, must exist by now. child_kill ends the fork server. */
bool fork_server_start(Child *fork_server, Error *error);

/* staged_run, in that process. After a failure the fork server is gone. */
bool fork_server_run(Child *fork_server, const Staged *staged, const Watcher *watcher, Error *error);

#endif
