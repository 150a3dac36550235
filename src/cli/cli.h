/* The parts of the command line. It uses the library only through its public API. */
#ifndef SALVO_CLI_CLI_H
#define SALVO_CLI_CLI_H

#include <salvo/salvo.h>

#include <stdbool.h>
#include <stdio.h>

enum {
    EXIT_ALL_OK = 0,
    EXIT_INCOMPLETE = 1,
    EXIT_BAD_INPUT = 2,
    EXIT_SOME_FAILED = 3,
    EXIT_INTERRUPTED = 130
};

typedef enum {
    COMMAND_RUN,
    COMMAND_CHECK,
    COMMAND_REPORT,
    COMMAND_MERGE,
    COMMAND_DEVICES,
    COMMAND_HELP,
    COMMAND_VERSION
} Command;

typedef struct {
    Command command;
    const char *file;       /* or the folder, for a report or a merge */
    const char **overrides; /* room for every argument and a NULL, given by the caller */
    const char *class_name;
    char class_override[1024];
    salvo_options options;
} Arguments;

extern const char usage[];

/* Says what is wrong, and returns false. */
bool arguments_parse(int count, char **words, Arguments *arguments);

/* Prints users' text with its control characters made harmless. */
void print_text(FILE *stream, const char *text);

typedef struct {
    bool shown;
    bool drawn;
    double simulating_since, last_drawn;
} ProgressBar;

/* Also makes Ctrl-C and SIGTERM cancel the run; a second one ends the process. */
ProgressBar progress_begin(bool wanted);
int progress_update(void *state, const salvo_progress *progress);
void progress_end(ProgressBar *bar);
bool was_interrupted(void);

#endif
