/* From the words of a command line to Arguments. */
#include "cli.h"

#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

const char usage[] =
    "usage: salvo run FILE [options]     run a study (.yaml), or a system (.mo, .fmu, .ssp, .ssd) once\n"
    "       salvo check FILE [options]   validate it, and describe what would run\n"
    "       salvo report DIR             write the tables and the report, again or at last\n"
    "       salvo merge DIR              join finished shards\n"
    "       salvo devices                list the devices\n"
    "\n"
    "  -o DIR             where the results go; default results/NAME\n"
    "  --set NAME=VALUE   override a parameter or a study key: left.m=6, step=1e-4\n"
    "  --class NAME       the model to run; without FILE, one from a library on MODELICAPATH\n"
    "  --device D         auto, cpu, cuda (every GPU) or cuda:N\n"
    "  --engine E         auto, fused or staged\n"
    "  --threads N        default: every core that the process may use\n"
    "  --instance N       replay one instance, with its trajectory, into DIR/instance-N\n"
    "  --shard I/N        run the I-th of N parts, from 0, into DIR/shard-I-of-N\n"
    "  --formats LIST     the files beside summary.json; default csv,netcdf,report; or none\n"
    "  --resume           go on with the unfinished run in DIR\n"
    "  --overwrite        replace the results in DIR, whatever they are\n"
    "\n"
    "Under mpirun or srun, the ranks share a run.\n"
    "Exit status: 0 all ok; 1 not completed; 2 bad input; 3 some instances failed; 130 interrupted.\n";

typedef enum {
    OUTPUT = 2 /* getopt gives an operand 1 */,
    SET,
    CLASS,
    DEVICE,
    ENGINE,
    THREADS,
    INSTANCE,
    SHARD,
    FORMATS,
    RESUME,
    OVERWRITE
} Option;
static const struct option flags[] = {
    {"o", required_argument, NULL, OUTPUT},          {"set", required_argument, NULL, SET},
    {"class", required_argument, NULL, CLASS},       {"device", required_argument, NULL, DEVICE},
    {"engine", required_argument, NULL, ENGINE},     {"threads", required_argument, NULL, THREADS},
    {"instance", required_argument, NULL, INSTANCE}, {"shard", required_argument, NULL, SHARD},
    {"formats", required_argument, NULL, FORMATS},   {"resume", no_argument, NULL, RESUME},
    {"overwrite", no_argument, NULL, OVERWRITE},     {0}};
static const char *const command_names[] = {"run",     "check", "report",  "merge",
                                            "devices", "help",  "version", NULL};

static bool complain(const char *before, const char *word, const char *after) {
    fprintf(stderr, "salvo: error: %s", before);
    print_text(stderr, word);
    fprintf(stderr, "%s\n", after);
    return false;
}

/* How many characters two words share, from their starts and from their ends. */
static size_t likeness(const char *a, size_t length, const char *b) {
    const size_t other = strlen(b), shorter = length < other ? length : other;
    size_t front = 0, back = 0;
    while (front < shorter && a[front] == b[front]) front++;
    while (front + back < shorter && a[length - 1 - back] == b[other - 1 - back]) back++;
    return front + back;
}

/* `name` gives those that `word` might have been meant for, and then NULL. */
static bool complain_unknown(const char *unknown, const char *word, const char *(*name)(int),
                             const char *dashes) {
    const char *bare = word + strspn(word, "-");
    char advice[64] = "'; see salvo --help";
    size_t best = 1;
    for (int i = 0; name(i); i++) {
        const size_t shared = likeness(bare, strcspn(bare, "="), name(i));
        if (shared <= best || 2 * shared <= strlen(name(i))) continue;
        best = shared;
        snprintf(advice, sizeof advice, "'; did you mean '%s%s'?", dashes, name(i));
    }
    return complain(unknown, word, advice);
}

static const char *flag_name(int index) {
    return flags[index].name;
}

static const char *command_name(int index) {
    return command_names[index];
}

static bool parse_whole(const char *text, long long least, long long most, long long *value) {
    char *end = NULL;
    errno = 0;
    *value = strtoll(text, &end, 10);
    return end != text && !*end && !errno && *value >= least && *value <= most;
}

static bool parse_shard(const char *text, salvo_options *options) {
    char index[32];
    const size_t length = strcspn(text, "/");
    long long shard = 0, shards = 0;
    snprintf(index, sizeof index, "%.*s", (int)length, text);
    if (!text[length] || !parse_whole(index, 0, INT_MAX, &shard) ||
        !parse_whole(text + length + 1, 1, INT_MAX, &shards))
        return complain("--shard takes I/N, such as 0/8, not '", text, "'");
    options->shard = (int)shard;
    options->shards = (int)shards;
    return true;
}

static bool takes(Command command, Option option) {
    switch (command) {
    case COMMAND_REPORT: return option == THREADS || option == FORMATS;
    case COMMAND_MERGE: return option == THREADS || option == FORMATS || option == OVERWRITE;
    default: return command != COMMAND_DEVICES;
    }
}

static bool take_option(Arguments *arguments, Option option, const char *value) {
    salvo_options *options = &arguments->options;
    const char **override = arguments->overrides;
    long long number = 0;
    switch (option) {
    case OUTPUT: options->directory = value; break;
    case CLASS:
        snprintf(arguments->class_override, sizeof arguments->class_override, "class=%s", value);
        arguments->class_name = value;
        value = arguments->class_override;
        /* fall through */
    case SET:
        while (*override) override++;
        *override = value;
        break;
    case DEVICE: options->device = value; break;
    case ENGINE: options->engine = value; break;
    case FORMATS: options->formats = value; break;
    case THREADS:
        if (!parse_whole(value, 1, INT_MAX, &number))
            return complain("--threads takes a whole number above 0, not '", value, "'");
        options->threads = (int)number;
        break;
    case INSTANCE:
        if (!parse_whole(value, 0, LLONG_MAX, &number))
            return complain("--instance takes a whole number, not '", value, "'");
        options->replay = true;
        options->instance = number;
        break;
    case SHARD: return parse_shard(value, options);
    default: {
        const salvo_existing existing = option == RESUME ? SALVO_RESUME : SALVO_OVERWRITE;
        if (options->existing && options->existing != existing)
            return complain("--resume and --overwrite exclude each other", "", "");
        options->existing = existing;
    }
    }
    return true;
}

static bool take_operand(Arguments *arguments, const char *word) {
    if (arguments->file || arguments->command == COMMAND_DEVICES)
        return complain("unexpected argument '", word, strchr(word, '=') ? "'; put --set before it" : "'");
    arguments->file = word;
    return true;
}

/* `found` is what getopt made of `word`. An abbreviation is refused: a new flag would change its meaning. */
static bool take_word(Arguments *arguments, int found, const char *word) {
    if (*word != '-') return take_operand(arguments, word);
    const int option = found == ':' || found == '?' ? optopt : found;
    char name[16] = "";
    if (option >= OUTPUT && option <= OVERWRITE)
        snprintf(name, sizeof name, "%s%s", option == OUTPUT ? "-" : "--", flags[option - OUTPUT].name);
    if (strcspn(word, "=") != strlen(name) || strncmp(word, name, strlen(name)) != 0)
        return complain_unknown("unknown option '", word, flag_name, "--");
    if (found != option) return complain("", name, found == ':' ? " needs a value" : " takes no value");
    if (!takes(arguments->command, (Option)option)) return complain("this command does not take ", name, "");
    return take_option(arguments, (Option)option, optarg);
}

bool arguments_parse(int count, char **words, Arguments *arguments) {
    for (int i = 1; i < count && strcmp(words[i], "--") != 0; i++) {
        const bool version = !strcmp(words[i], "--version");
        arguments->command = version ? COMMAND_VERSION : COMMAND_HELP;
        if (version || !strcmp(words[i], "--help") || !strcmp(words[i], "-h")) return true;
    }
    if (count < 2) {
        fputs(usage, stderr);
        return false;
    }
    int command = 0;
    while (command_names[command] && strcmp(words[1], command_names[command]) != 0) command++;
    if (!command_names[command]) return complain_unknown("unknown command '", words[1], command_name, "");
    arguments->command = (Command)command;
    if (command >= COMMAND_HELP) return true;
    optind = 2;
    for (int at = optind, found = 0; (found = getopt_long_only(count, words, "-:", flags, NULL)) != -1;
         at = optind) {
        if (!take_word(arguments, found, words[at])) return false;
    }
    for (; optind < count; optind++) {
        if (!take_operand(arguments, words[optind])) return false;
    }
    if (arguments->file || arguments->class_name || command == COMMAND_DEVICES) return true;
    return complain("", words[1],
                    command >= COMMAND_REPORT ? " needs a folder of results" : " needs a study or a model");
}
