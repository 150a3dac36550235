#include "run/pool.h"

#include "base/parallel.h"
#include "base/stopwatch.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { USUAL_CHUNK = 1 << 16, USUAL_BYTES = 16 << 20, MOST_BYTES = 512 << 20 };
enum { WIDTHS_IN_A_CHUNK = 4, FASTEST_GROWTH = 32 };
/* Rows of a trajectory that lie a multiple of this many doubles apart compete for one set of the cache. */
enum { CACHE_WAY = 512 };
/* A GPU's arithmetic is kept busy by about this share of the threads that it can hold. */
enum { LEAST_SHARE_OF_A_GPU = 8 };

/* A device at work. All but `info` and `engine_lock` are guarded by the pool's lock. */
typedef struct {
    const DeviceInfo *info;
    pthread_mutex_t engine_lock; /* at the engine, where its runners share one */
    int running;                 /* engines */
    double running_since, seconds;
    double wanted; /* instances in its next chunk */
} Station;

typedef enum { ASKING, HEARD, WORKING, DISMISSED } RunnerState;

typedef struct {
    Pool *pool;
    Station *station;
    Engine **engine;
    RunnerState state; /* guarded by the pool's lock */
    Task task;
    Span span;
    Slot slot;
    Chunk chunk;
    atomic_llong finished;
} Runner;

struct Pool {
    PoolSetup setup;
    bool on_cpu;
    bool shares_engines;
    int64_t width;
    Slot blank;
    Station stations[MOST_DEVICES];
    Runner runners[MOST_DEVICES * RUNNERS_A_DEVICE]; /* each device's first, then each one's second */
    int runner_count, dismissed;
    atomic_int compiled;

    pthread_mutex_t lock;
    pthread_cond_t asked;
    atomic_bool stopped;
    Error reason;
};

void engines_close(Engines *engines) {
    for (int device = 0; device < MOST_DEVICES; device++) {
        for (int i = 0; i < RUNNERS_A_DEVICE; i++) engine_close(engines->open[device][i]);
    }
    *engines = (Engines){0};
}

static bool open_engine(Runner *runner, Error *error) {
    const PoolSetup *setup = &runner->pool->setup;
    if (*runner->engine) return true;
    *runner->engine = engine_open(setup->plan, runner->station->info, setup->threads, error);
    if (*runner->engine) runner->pool->compiled += engine_kernels_compiled(*runner->engine);
    return *runner->engine != NULL;
}

static void hire(Pool *pool) {
    const PoolSetup *setup = &pool->setup;
    const int devices = setup->devices->count;
    for (int i = 0; i < devices; i++) {
        pool->stations[i].info = &setup->devices->items[i];
        pthread_mutex_init(&pool->stations[i].engine_lock, NULL);
    }
    pool->runner_count = devices * RUNNERS_A_DEVICE;
    for (int i = 0; i < pool->runner_count; i++) {
        Runner *runner = &pool->runners[i];
        runner->pool = pool;
        runner->station = &pool->stations[i % devices];
        runner->engine =
            &setup->engines->open[runner->station->info->ordinal][pool->shares_engines ? 0 : i / devices];
        runner->slot = pool->blank;
    }
}

Pool *pool_open(const PoolSetup *setup, Error *error) {
    Pool *pool = calloc(1, sizeof *pool);
    if (!pool) {
        fail(error, SALVO_ERROR_SYSTEM, "out of memory");
        return NULL;
    }
    Engines *engines = setup->engines;
    if (engines->plan != setup->plan || engines->threads != setup->threads) engines_close(engines);
    engines->plan = setup->plan;
    engines->threads = setup->threads;

    pool->setup = *setup;
    pool->blank = (Slot){.study = setup->study, .layout = setup->store->layout};
    pool->on_cpu = setup->devices->items[0].kind == DEVICE_CPU;
    /* A second fused engine lets a GPU copy while it computes. A staged one would want as much
     * memory again. */
    pool->shares_engines = pool->on_cpu || strcmp(plan_engine_name(setup->plan), "fused") != 0;
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&pool->asked, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_mutex_init(&pool->lock, NULL);
    hire(pool);
    if (!open_engine(pool->runners, error)) {
        pool_close(pool);
        return NULL;
    }
    pool->width = engine_width(pool_first_engine(pool));
    return pool;
}

void pool_close(Pool *pool) {
    if (!pool) return;
    pool->stopped = true;
    for (int i = 0; i < pool->runner_count; i++) {
        task_finish(&pool->runners[i].task);
        slot_free(&pool->runners[i].slot);
        free(pool->runners[i].chunk.memory);
    }
    for (int i = 0; i < pool->setup.devices->count; i++)
        pthread_mutex_destroy(&pool->stations[i].engine_lock);
    pthread_cond_destroy(&pool->asked);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}

Engine *pool_first_engine(const Pool *pool) {
    return *pool->runners[0].engine;
}

int pool_kernels_compiled(const Pool *pool) {
    return pool->compiled;
}

/* The size nearest to `wanted` that keeps a device busy, and that memory allows. */
static int64_t chunk_size(const Pool *pool, double wanted) {
    const double bytes = slot_bytes_per_instance(&pool->blank), width = (double)pool->width;
    const double usual = fmin(wanted, fmin(USUAL_CHUNK, USUAL_BYTES / bytes));
    const double busy = ceil(fmax(floor(usual / width), WIDTHS_IN_A_CHUNK) * width / GROUP) * GROUP;
    const double size = fmin(busy, floor(MOST_BYTES / bytes));
    const int64_t count = (int64_t)(size < GROUP ? fmax(size, 1) : floor(size / GROUP) * GROUP);
    const bool rows_collide = pool->on_cpu && pool->blank.layout->rows && count % CACHE_WAY == 0;
    return rows_collide ? count - GROUP : count;
}

int64_t pool_first_chunk_size(const Pool *pool) {
    return chunk_size(pool, 0);
}

static bool watch(void *state, int64_t finished) {
    Runner *runner = state;
    runner->finished = finished;
    return !runner->pool->stopped;
}

/* The device's time runs while any of its engines does. */
static bool run_timed(Runner *runner, Error *error) {
    Pool *pool = runner->pool;
    Station *station = runner->station;
    pthread_mutex_lock(&pool->lock);
    const double began = seconds_now();
    if (!station->running++) station->running_since = began;
    pthread_mutex_unlock(&pool->lock);

    const bool ran = engine_run(*runner->engine, &runner->slot.batch, &(Watcher){watch, runner}, error);

    pthread_mutex_lock(&pool->lock);
    const double ended = seconds_now();
    station->running--;
    station->seconds += ended - station->running_since;
    station->running_since = ended;
    station->wanted =
        (double)runner->span.count * fmin(pool->setup.chunk_seconds / (ended - began), FASTEST_GROWTH);
    pthread_mutex_unlock(&pool->lock);
    return ran;
}

static bool fill(Runner *runner, Error *error) {
    const PoolSetup *setup = &runner->pool->setup;
    const int threads = (setup->threads - 1) / setup->devices->count + 1;
    return slot_fill(&runner->slot, runner->span, threads, error);
}

static bool simulate(Runner *runner, Error *error) {
    Pool *pool = runner->pool;
    if (!pool->on_cpu && !fill(runner, error)) return false;
    if (pool->shares_engines) pthread_mutex_lock(&runner->station->engine_lock);
    /* On the CPU, filling takes its turn too: it would only take cores from the engine. */
    const bool ran = (!pool->stopped || fail(error, SALVO_CANCELLED, "interrupted")) &&
                     (!pool->on_cpu || fill(runner, error)) && open_engine(runner, error) &&
                     run_timed(runner, error);
    if (!ran) pool_stop(pool, error);
    if (pool->shares_engines) pthread_mutex_unlock(&runner->station->engine_lock);
    return ran;
}

static void *work(void *argument) {
    Runner *runner = argument;
    Pool *pool = runner->pool;
    Error error;
    if (!simulate(runner, &error) ||
        !slot_write(&runner->slot, pool->setup.store->folder, &runner->chunk, &error)) {
        runner->chunk = (Chunk){0};
        pool_stop(pool, &error);
    }
    pthread_mutex_lock(&pool->lock);
    runner->state = ASKING;
    pthread_cond_signal(&pool->asked);
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

static Runner *find(Pool *pool, RunnerState state, const Station *station) {
    for (int i = 0; i < pool->runner_count; i++) {
        Runner *runner = &pool->runners[i];
        if (runner->state == state && (!station || runner->station == station)) return runner;
    }
    return NULL;
}

static Request hear(Runner *runner) {
    Pool *pool = runner->pool;
    const Station *station = runner->station;
    Request request = {.runner = (int)(runner - pool->runners),
                       .device = (int)(station - pool->stations),
                       .wanted = chunk_size(pool, station->wanted),
                       .least = pool->on_cpu           ? pool->width
                                : pool->shares_engines ? 1
                                                       : pool->width / LEAST_SHARE_OF_A_GPU,
                       .spare = find(pool, WORKING, station) != NULL,
                       .chunk = runner->chunk,
                       .device_seconds = station->seconds};
    runner->state = HEARD;
    runner->chunk = (Chunk){0};
    runner->finished = 0;
    return request;
}

bool pool_next(Pool *pool, double seconds, Request *request) {
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    const long nanoseconds = deadline.tv_nsec + (long)(seconds * 1e9);
    deadline = (struct timespec){deadline.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};

    pthread_mutex_lock(&pool->lock);
    while (!find(pool, ASKING, NULL) && pthread_cond_timedwait(&pool->asked, &pool->lock, &deadline) == 0)
        continue;
    Runner *runner = find(pool, ASKING, NULL);
    if (runner) *request = hear(runner);
    pthread_mutex_unlock(&pool->lock);
    if (runner) task_finish(&runner->task);
    return runner != NULL;
}

void pool_answer(Pool *pool, int index, Span span) {
    Runner *runner = &pool->runners[index];
    runner->span = span;
    runner->state = span.count ? WORKING : DISMISSED;
    pool->dismissed += !span.count;
    if (span.count) runner->task = task_start(work, runner);
}

void pool_recall(Pool *pool) {
    for (int i = 0; i < pool->runner_count; i++) pool->runners[i].state = ASKING;
    pool->dismissed = 0;
}

bool pool_is_working(const Pool *pool) {
    return pool->dismissed < pool->runner_count;
}

int64_t pool_progress(const Pool *pool) {
    int64_t finished = 0;
    for (int i = 0; i < pool->runner_count; i++) finished += pool->runners[i].finished;
    return finished;
}

void pool_stop(Pool *pool, const Error *reason) {
    pthread_mutex_lock(&pool->lock);
    if (!pool->stopped) pool->reason = *reason;
    pool->stopped = true;
    pthread_mutex_unlock(&pool->lock);
}

bool pool_has_stopped(Pool *pool, Error *reason) {
    if (!pool->stopped) return false;
    if (reason) *reason = pool->reason;
    return true;
}
