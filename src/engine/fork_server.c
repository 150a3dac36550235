/* A Staged and its batch go down a socket. Reports come back, and after the last of them the results. */
#include "engine/fork_server.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

typedef struct {
    int64_t finished;
    bool is_last, ran;
    Error error;
} Report;

static bool carry(int socket, char *bytes, size_t size, bool sending) {
    while (size) {
        const ssize_t done = sending ? send(socket, bytes, size, MSG_NOSIGNAL) : recv(socket, bytes, size, 0);
        if (done < 0 && errno == EINTR) continue;
        if (done <= 0) return false;
        bytes += done;
        size -= (size_t)done;
    }
    return true;
}

static bool give(int socket, const void *bytes, size_t size) {
    return carry(socket, (char *)bytes, size, true);
}

static bool take(int socket, void *bytes, size_t size) {
    return carry(socket, bytes, size, false);
}

/* They go both ways, since another method's may be there already. */
static bool carry_results(int socket, const Staged *staged, bool sending) {
    const Batch *batch = &staged->job.batch;
    const size_t width = (size_t)batch->count * sizeof(double);
    return carry(socket, (char *)batch->results, (size_t)staged->plan->results * width, sending) &&
           carry(socket, (char *)batch->trajectories, (size_t)(staged->plan->recorded * batch->rows) * width,
                 sending);
}

static bool report_progress(void *state, int64_t finished) {
    (void)state;
    return give(CHILD_SOCKET, &(Report){.finished = finished}, sizeof(Report));
}

typedef struct {
    Context *context;
    Staged staged;
} Order;

static void take_order(void *argument) {
    Order *order = argument;
    const Plan *plan = order->staged.plan;
    Batch *batch = &order->staged.job.batch;
    Column *columns = NEW(order->context, Column, plan->inputs);
    bool is_whole = take(CHILD_SOCKET, columns, (size_t)plan->inputs * sizeof *columns);
    for (int i = 0; is_whole && i < plan->inputs; i++) {
        if (!columns[i].values) continue;
        double *values = NEW(order->context, double, batch->count);
        is_whole = take(CHILD_SOCKET, values, (size_t)batch->count * sizeof *values);
        columns[i].values = values;
    }
    batch->inputs = columns;
    const int64_t results = plan->results * batch->count,
                  trajectories = plan->recorded * batch->rows * batch->count;
    Error error;
    batch->results = shared_allocate((size_t)(results + trajectories) * sizeof(double), &error);
    if (!batch->results) context_raise(order->context, &error);
    context_own(order->context, shared_release, batch->results);
    batch->trajectories = batch->results + results;
    if (!is_whole || !carry_results(CHILD_SOCKET, &order->staged, false)) _exit(0);
}

static void serve(void *unused) {
    (void)unused;
    for (Order order; take(CHILD_SOCKET, &order.staged, sizeof order.staged);) {
        Report report = {.is_last = true};
        order.context = context_create();
        if (!order.context || !context_try(order.context, take_order, &order, &report.error)) return;
        report.ran = staged_run(&order.staged, &(Watcher){report_progress, NULL}, &report.error);
        if (!give(CHILD_SOCKET, &report, sizeof report) || !carry_results(CHILD_SOCKET, &order.staged, true))
            return;
        context_destroy(order.context);
    }
}

bool fork_server_start(Child *fork_server, Error *error) {
    return child_start(fork_server, serve, NULL, error);
}

static bool give_order(int socket, const Staged *staged) {
    const Batch *batch = &staged->job.batch;
    const int inputs = staged->plan->inputs;
    bool given =
        give(socket, staged, sizeof *staged) && give(socket, batch->inputs, (size_t)inputs * sizeof(Column));
    for (int i = 0; given && i < inputs; i++)
        given = !batch->inputs[i].values ||
                give(socket, batch->inputs[i].values, (size_t)batch->count * sizeof(double));
    return given && carry_results(socket, staged, true);
}

bool fork_server_run(Child *fork_server, const Staged *staged, const Watcher *watcher, Error *error) {
    Report report = {0};
    bool is_heard = fork_server->pid && give_order(fork_server->socket, staged), is_wanted = true;
    while (is_heard && is_wanted && !report.is_last) {
        is_heard = take(fork_server->socket, &report, sizeof report);
        if (is_heard && !report.is_last) is_wanted = watcher->call(watcher->state, report.finished);
    }
    if (is_heard && report.ran && carry_results(fork_server->socket, staged, false)) return true;
    /* Told by its socket, it kills its workers with all that they have started, and then ends. */
    if (fork_server->pid && shutdown(fork_server->socket, SHUT_RD) == 0) {
        char how[ENDING_SIZE];
        for (int waits = 0; waits < 20 && !child_has_ended(fork_server, how); waits++) usleep(10000);
    }
    child_kill(fork_server);
    if (!is_wanted) return fail(error, SALVO_CANCELLED, "interrupted");
    if (!is_heard || report.ran)
        return fail(error, SALVO_ERROR_SYSTEM, "the process that runs the FMUs' workers was lost");
    *error = report.error;
    return false;
}
