/* Compiles a kernel with the machine's C compiler: $SALVO_CC, or cc. $SALVO_CFLAGS adds options. */
#include "base/file.h"
#include "base/number.h"
#include "codegen/kernel_files.h"
#include "device/cache.h"
#include "device/cpu.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_WORDS = 64, OPTIONS_SIZE = 1024, LOG_LIMIT = 1 << 24 };

#ifdef __aarch64__
#define NATIVE "-mcpu=native"
#else
#define NATIVE "-march=native"
#endif
static const char common_options[] =
    "-std=gnu11 " NATIVE " -ffp-contract=off -fno-math-errno -fno-trapping-math "
    "-fno-tree-slp-vectorize -fopenmp-simd -fvisibility=hidden -fPIC -shared -pipe -w";
static const char gcc_options[] =
    /* UNROLL is meant only for loops of known length, but GCC would apply it to the others too, and to any
     * whose length it can bound from an array's. That triples the time to compile. */
    "-fdisable-rtl-loop2_unroll -fno-aggressive-loop-optimizations "
    /* Short loops over vectors are faster inline than as calls of memcpy and memset. */
    "-fno-tree-loop-distribute-patterns "
    /* These passes gain a kernel nothing. The first takes time with the square of a long
     * function's length. */
    "-fno-tree-pta -fno-tree-vrp -fno-gcse -fno-schedule-insns2 -fno-thread-jumps "
    "-fno-expensive-optimizations";

typedef struct {
    const char *compiler, *extra_options;
    char folder[PATH_MAX + 16]; /* private to this compilation */
} Build;

typedef struct {
    char text[PATH_MAX + 128];
} Path;

static Path path_in(const Build *build, const char *name) {
    Path path;
    snprintf(path.text, sizeof path.text, "%s/%s", build->folder, name);
    return path;
}

/* Runs the compiler with its output in the file "log". No shell is involved. */
static bool run_compiler(const Build *build, char *const words[], bool *succeeded, Error *error) {
    const Path log = path_in(build, "log");
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    int status = 0;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log.text, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    const int cause = posix_spawnp(&child, build->compiler, &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (cause) {
        return fail(error, SALVO_ERROR_SYSTEM,
                    "cannot start the C compiler '%s': %s; install gcc or clang, or name one in SALVO_CC",
                    build->compiler, strerror_l(cause, c_locale()));
    }
    /* A host that ignores SIGCHLD leaves no status to collect; then the output file tells. */
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGINT) return fail(error, SALVO_CANCELLED, "interrupted");
    *succeeded = status == 0;
    return true;
}

static char *read_log(const Build *build) {
    size_t size = 0;
    return file_read(path_in(build, "log").text, LOG_LIMIT, &size);
}

static bool is_clang(const Build *build, bool *answer, Error *error) {
    char option[] = "--version";
    char *const words[] = {(char *)build->compiler, option, NULL};
    bool succeeded = false;
    if (!run_compiler(build, words, &succeeded, error)) return false;
    char *version = read_log(build);
    *answer = version && (strstr(version, "clang") || strstr(version, "oneAPI"));
    free(version);
    return true;
}

static bool write_file(const Build *build, const char *name, const char *text, Error *error) {
    const Path path = path_in(build, name);
    Path folder = path;
    if (!folder_make(dirname(folder.text), 0700, error)) return false;
    FILE *file = fopen(path.text, "we");
    if (!file) return fail_errno(error, "cannot write %s", path.text);
    const bool written = fputs(text, file) >= 0;
    return (fclose(file) == 0 && written) || fail_errno(error, "cannot write %s", path.text);
}

static bool publish(const char *compiled, const char *library, Error *error) {
    size_t size = 0;
    char *kernel = file_read(compiled, LARGEST_KERNEL, &size);
    const bool stored =
        kernel ? cache_store(library, kernel, size, error) : fail_errno(error, "cannot read %s", compiled);
    free(kernel);
    return stored;
}

static bool compile_into(const Build *build, const char *source, const char *library, Error *error) {
    bool clang = false, succeeded = false;
    if (!is_clang(build, &clang, error) || !write_file(build, "kernel.c", source, error)) return false;
    for (int i = 0; i < kernel_file_count; i++) {
        if (!write_file(build, kernel_file_names[i], kernel_file_texts[i], error)) return false;
    }
    Path input = path_in(build, "kernel.c"), output = path_in(build, "kernel.so");
    char options[OPTIONS_SIZE], include[] = "-I", *rest = NULL;
    char *words[MOST_WORDS + 3] = {(char *)build->compiler, input.text, include, (char *)build->folder};
    const int length = snprintf(options, sizeof options, "%s %s %s %s -lm -o", common_options,
                                strlen(source) > LONG_SOURCE ? "-O1" : "-O2", clang ? "" : gcc_options,
                                build->extra_options);
    int count = 4;
    for (char *word = strtok_r(options, " ", &rest); word && count <= MOST_WORDS;
         word = strtok_r(NULL, " ", &rest))
        words[count++] = word;
    if (length >= OPTIONS_SIZE || count > MOST_WORDS)
        return fail(error, SALVO_ERROR_SYSTEM, "SALVO_CFLAGS is too long");
    words[count] = output.text;

    if (!run_compiler(build, words, &succeeded, error)) return false;
    if (succeeded) return publish(output.text, library, error);
    char *log = read_log(build);
    fail(error, SALVO_ERROR_SYSTEM, "the C compiler '%s' could not compile the kernel:\n%s", build->compiler,
         log ? log : "");
    free(log);
    return false;
}

bool cpu_compile(const char *source, bool ignore_cache, char path[PATH_MAX], bool *compiled, Error *error) {
    const char *compiler = getenv("SALVO_CC"), *extra_options = getenv("SALVO_CFLAGS");
    Build build = {compiler && *compiler ? compiler : "cc", extra_options ? extra_options : "", ""};
    const char *const inputs[] = {build.compiler, common_options, gcc_options, build.extra_options};
    Hash key = cpu_hash_identity(cache_key(source));
    for (int i = 0; i < COUNT_OF(inputs); i++) key = hash_string(key, inputs[i]);
    if (!cache_path(key, ".so", path, error)) return false;
    char *cached = ignore_cache ? NULL : cache_fetch(path);
    *compiled = !cached;
    free(cached);
    if (!*compiled) return true;

    snprintf(build.folder, sizeof build.folder, "%s.XXXXXX", path);
    if (!mkdtemp(build.folder))
        return fail_errno(error, "cannot make %s (SALVO_CACHE chooses the place)", build.folder);
    const bool succeeded = compile_into(&build, source, path, error);
    if (getenv("SALVO_KEEP_SOURCE") == NULL) folder_remove(build.folder);
    return succeeded;
}
