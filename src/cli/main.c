/* The commands. */
#include "cli.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* Of the ranks of an MPI job, only the first speaks. */
static bool silent;

static void say(const char *kind, const char *message) {
    if (silent) return;
    fprintf(stderr, "salvo: %s: ", kind);
    print_text(stderr, message);
    putc('\n', stderr);
}

static int exit_status_of(const salvo_error *error) {
    /* Ctrl-C also reaches a compiler that is running, which then fails. */
    if (was_interrupted() || error->status == SALVO_CANCELLED) {
        if (!silent)
            fputs("salvo: interrupted; a run keeps its finished chunks, and --resume goes on from them\n",
                  stderr);
        return EXIT_INTERRUPTED;
    }
    say("error", error->message);
    return error->status == SALVO_ERROR_INPUT ? EXIT_BAD_INPUT : EXIT_INCOMPLETE;
}

static void print_device(void *user, const char *name, const char *description, int usable) {
    (void)user;
    printf("%-8s %s%s\n", name, usable ? "" : "not available: ", description);
}

/* Planning a run may add to a study's warnings, and those must come before the run. */
static void say_new_warnings(const salvo_study *study, ProgressBar *bar) {
    static int said;
    for (; study && salvo_study_warning(study, said); said++) {
        if (bar) progress_end(bar);
        say("warning", salvo_study_warning(study, said));
    }
}

typedef struct {
    const salvo_study *study;
    ProgressBar bar;
} Watch;

static int watch_run(void *state, const salvo_progress *progress) {
    Watch *watch = state;
    say_new_warnings(watch->study, &watch->bar);
    return progress_update(&watch->bar, progress);
}

/* Runs the study, or without one works on a folder. */
static int produce(Command command, salvo_study *study, salvo_options options) {
    salvo_results *results = NULL;
    salvo_error error;
    Watch watch = {study, progress_begin(!silent)};
    options.progress = watch_run;
    options.user = &watch;
    const salvo_status status = command == COMMAND_RUN     ? salvo_run(study, &options, &results, &error)
                                : command == COMMAND_MERGE ? salvo_merge(&options, &results, &error)
                                                           : salvo_report(&options, &results, &error);
    progress_end(&watch.bar);
    if (status != SALVO_OK) return exit_status_of(&error);
    if (!results) return EXIT_ALL_OK; /* rank 0 has them, and gives the job its status */
    print_text(stdout, salvo_results_summary(results));
    fflush(stdout);
    for (int i = 0; salvo_results_warning(results, i); i++) say("warning", salvo_results_warning(results, i));
    const bool some_failed = salvo_results_failed_count(results) > 0;
    salvo_results_close(results);
    return some_failed ? EXIT_SOME_FAILED : EXIT_ALL_OK;
}

static int run(salvo_study *study, const Arguments *arguments) {
    salvo_options options = arguments->options;
    char folder[PATH_MAX];
    if (!options.directory) {
        const char *path = arguments->file ? arguments->file : arguments->class_name;
        const char *slash = strrchr(path, arguments->file ? '/' : '.'), *name = slash ? slash + 1 : path;
        name += strspn(name, ".");
        const char *dot = strrchr(name, '.');
        snprintf(folder, sizeof folder, "results/%.*s", (int)(dot ? (size_t)(dot - name) : strlen(name)),
                 name);
        options.directory = folder;
        if (options.existing == SALVO_REPLACE_SAME) options.existing = SALVO_REPLACE_FINISHED;
    }
    return produce(COMMAND_RUN, study, options);
}

static int check(salvo_study *study, const Arguments *arguments) {
    const char *text = NULL;
    salvo_error error;
    if (salvo_study_describe(study, &arguments->options, &text, &error) != SALVO_OK)
        return exit_status_of(&error);
    say_new_warnings(study, NULL);
    print_text(stdout, text);
    return EXIT_ALL_OK;
}

static int with_study(int (*command)(salvo_study *, const Arguments *), const Arguments *arguments) {
    salvo_study *study = NULL;
    salvo_error error;
    const salvo_status opened =
        arguments->file ? salvo_study_open(arguments->file, arguments->overrides, &study, &error)
                        : salvo_study_parse("--class", "{}", arguments->overrides, &study, &error);
    if (salvo_ranks_agree(arguments->options.ranks, opened, &error) != SALVO_OK) {
        salvo_study_close(study);
        return exit_status_of(&error);
    }
    say_new_warnings(study, NULL);
    const int status = command(study, arguments);
    salvo_study_close(study);
    return status;
}

static int run_among_ranks(Arguments *arguments) {
    salvo_error error;
    if (salvo_ranks_join(&arguments->options.ranks, &error) != SALVO_OK) return exit_status_of(&error);
    silent = salvo_ranks_own(arguments->options.ranks) > 0;
    const int status = with_study(run, arguments);
    salvo_ranks_leave(arguments->options.ranks);
    return status;
}

static int obey(Arguments *arguments) {
    switch (arguments->command) {
    case COMMAND_RUN: return run_among_ranks(arguments);
    case COMMAND_CHECK: return with_study(check, arguments);
    case COMMAND_REPORT:
    case COMMAND_MERGE:
        arguments->options.directory = arguments->file;
        return produce(arguments->command, NULL, arguments->options);
    case COMMAND_DEVICES: salvo_list_devices(print_device, NULL); break;
    case COMMAND_HELP: fputs(usage, stdout); break;
    case COMMAND_VERSION: printf("salvo %s\n", salvo_version()); break;
    }
    return EXIT_ALL_OK;
}

int main(int count, char **words) {
    Arguments arguments = {.overrides = calloc((size_t)count + 1, sizeof(const char *)),
                           .options = SALVO_OPTIONS_INIT};
    if (!arguments.overrides) return EXIT_INCOMPLETE;
    int status = arguments_parse(count, words, &arguments) ? obey(&arguments) : EXIT_BAD_INPUT;
    free((void *)arguments.overrides);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        say("error", "cannot write to standard output");
        status = EXIT_INCOMPLETE;
    }
    return status;
}
