/* From a study and its options to a device, an engine and the layout of the results. */
#include "run/handles.h"

#include "base/file.h"
#include "base/text.h"
#include "blackbox/wording.h"
#include "expr/walk.h"
#include "report/wording.h"
#include "results/netcdf_file.h"
#include "study/settings.h"

#include <string.h>

#define LONGEST_TRAJECTORY_BYTES 1e9
#define MOST_RECORDED_BYTES 1e12
#define MOST_UNASKED_BYTES 1e8
enum { LONGEST_LIST_OF_INPUTS = 60 };

#define AS_WORD(name, word) word,
static const char *const status_names[] = {EACH_STATUS(AS_WORD) NULL};

/* A host program's table keeps one kernel, whatever its number of rows. */
static bool is_single(const Call *call) {
    const Study *study = call->study->study;
    return call->options.replay || (study->count == 1 && !study->own_table.count);
}

/* Works in the study's Context. */
static void find_plan(void *argument) {
    Call *call = argument;
    Context *context = call->study->context;
    const Planned wanted = {study_problem(call->study->study, is_single(call)), call->engine,
                            call->devices.items[0].kind, NULL};
    for (int i = 0; i < call->study->plans.count; i++) {
        const Planned *known = call->study->plans.items[i];
        if (known->engine == wanted.engine && known->device == wanted.device &&
            known->problem.observations.recorded.count == wanted.problem.observations.recorded.count) {
            call->plan = known->plan;
            return;
        }
    }
    Planned *planned = NEW(context, Planned, 1);
    *planned = wanted;
    call->plan = planned->plan = engine_plan(context, &planned->problem, wanted.engine, wanted.device);
    APPEND(context, call->study->plans, planned);
}

/* The results outlive the study, and must be valid UTF-8 even where a path is not. */
static const char *keep(Context *context, const char *text) {
    return text_decode(context, "", text, strlen(text));
}

static Field field_of(Context *context, Label label, Role role) {
    return (Field){keep(context, label.name), keep(context, label.unit), keep(context, label.description),
                   .role = (int)role};
}

static StringList word_list(Context *context, const char *const *words) {
    StringList list = {0};
    for (; words && *words; words++) APPEND(context, list, keep(context, *words));
    return list;
}

static void add_standard_columns(Context *context, Layout *layout) {
    static const Field standard[COLUMN_STANDARD_COUNT] = {
        {"instance", "", "", .integer = true},
        {"method", "", .description = ""},
        {"step", "s", .description = "The macro-step"},
        {"status", "", .description = "ok, or why the instance failed"},
        {"end_time", "s", .description = "The stop time, or the time of failure"},
        {"steps", "", "Macro-steps taken", .integer = true},
        {"coupling_error", "",
         .description = "How far inputs stray from their outputs, relative to each signal's size"}};
    for (int i = 0; i < COLUMN_STANDARD_COUNT; i++) APPEND(context, layout->columns, standard[i]);
    layout->columns.items[COLUMN_METHOD].words = word_list(context, setting_rows[SETTING_METHOD].words);
    layout->columns.items[COLUMN_STATUS].words = word_list(context, status_names);
}

/* Points of a list that are evenly spread on a log scale are drawn on one. */
static bool looks_logarithmic(const Values *values) {
    if (values->logarithmic || !values->listed) return values->logarithmic && values->from > 0;
    double least = values->listed[0], greatest = least, sum = 0;
    for (int64_t i = 0; i < values->count; i++) {
        least = values->listed[i] < least ? values->listed[i] : least;
        greatest = values->listed[i] > greatest ? values->listed[i] : greatest;
        sum += values->listed[i];
    }
    return least > 0 && greatest >= 30 * least && sum / (double)values->count < 0.4 * greatest;
}

static void add_factors(Context *context, const Study *study, bool single, Layout *layout) {
    const bool random = sampling_dimensions(&study->sampling) > 0;
    for (int i = 0; i < study->factors.count; i++) {
        const Factor *factor = &study->factors.items[i];
        int column = factor->input == SETTING_METHOD ? COLUMN_METHOD : COLUMN_STEP;
        if (has_own_column(factor)) {
            Field field = field_of(context, factor->label, ROLE_OTHER);
            field.integer = factor->integer;
            field.words = word_list(context, factor->words);
            field.is_history = position_in(study->noise_histories, factor->input - SETTING_COUNT) >= 0 &&
                               factor->input >= SETTING_COUNT;
            column = APPEND(context, layout->columns, field);
        }
        const Axis *axis = factor->axis == SAMPLED ? NULL : &study->axes.items[factor->axis];
        const bool sampled = !axis || (axis->is_table && !random);
        layout->columns.items[column].role = sampled ? ROLE_SAMPLED : ROLE_SWEPT;
        if (single) continue;
        if (sampled) layout->samples = axis ? axis->count : study->sampling.count;
        if (sampled || axis->count == 1 || (i && factor[-1].axis == factor->axis)) continue;
        APPEND(context, layout->dimensions,
               ((Dimension){axis->is_table ? TABLE_ROWS : column, axis->count, axis->stride,
                            !axis->is_table && looks_logarithmic(&factor->values),
                            factor->input < SETTING_COUNT}));
    }
    if (random && !single) layout->samples = study->sampling.count;
    layout->runs_per_sample = single ? 1 : sampling_runs_per_sample(&study->sampling);
    layout->design = random && !single ? design_names[study->sampling.design] : "";
    layout->replicates = single ? 1 : study->sampling.replicates;
    layout->seed = (int64_t)study->sampling.seed;
}

static void add_observations(Context *context, const Study *study, Layout *layout) {
    for (int i = 0; i < study->metrics.count; i++) {
        Field field = field_of(context, study->metrics.items[i].label, ROLE_METRIC);
        field.is_error = study->metrics.items[i].is_error;
        APPEND(context, layout->columns, field);
    }
    for (int i = 0; i < study->requirements.count; i++) {
        APPEND(context, layout->columns, field_of(context, study->requirements.items[i], ROLE_REQUIREMENT));
    }
    for (int i = 0; i < study->system->assertions.count; i++) {
        const Assertion *assertion = &study->system->assertions.items[i];
        const char *text = text_format(context, "\"%s\" (%s:%d)", assertion->message, assertion->where.file,
                                       assertion->where.line);
        APPEND(context, layout->assertions, keep(context, text));
    }
}

/* The column comes last, and gives way to a metric of its name, so that no other column moves. */
static void add_events(Context *context, const Call *call, Layout *layout) {
    const System *system = call->study->study->system;
    layout->counts_events = plan_counts_events(call->plan) && layout_find_column(layout, "events") < 0;
    if (layout->counts_events)
        APPEND(context, layout->columns,
               ((Field){"events", "", "Times at which discrete values changed", .integer = true}));
    for (int i = 0; i < system->sites.count; i++) {
        const Site *site = &system->sites.items[i];
        APPEND(context, layout->sites,
               keep(context,
                    text_format(context, "'%s' (%s:%d)", site->text, site->where.file, site->where.line)));
    }
}

static const char *subsystem_name(const System *system, int index, bool is_output) {
    for (int k = 0; k < system->subsystems.count; k++) {
        const Subsystem *subsystem = &system->subsystems.items[k];
        const Range range = is_output ? subsystem->outputs : subsystem->states;
        if (index >= range.first && index < range.first + range.count && *subsystem->label.name)
            return subsystem->label.name;
    }
    return system->label.name;
}

static void add_suspects(Context *context, const System *system, Layout *layout) {
    const int states = system->states.count;
    for (int i = 0; i < states + system->outputs.count; i++) {
        const int variable =
            i < states ? system->states.items[i].variable : system->outputs.items[i - states].variable;
        APPEND(
            context, layout->suspects,
            ((Suspect){keep(context, system->variables.items[variable].label.name),
                       keep(context, subsystem_name(system, i < states ? i : i - states, i >= states)), ""}));
    }
    ExprList nodes = {0};
    for (int i = 0; i < system->inputs.count; i++) {
        const Input *input = &system->inputs.items[i];
        expr_list(system->graph, &input->source, 1, USES(OP_OUTPUT), &nodes);
        for (int k = 0; k < nodes.count; k++) {
            const Node node = expr_node(system->graph, nodes.items[k]);
            if (node.op != OP_OUTPUT) continue;
            const char **feeds = &layout->suspects.items[states + node.index].feeds;
            if (strlen(*feeds) < LONGEST_LIST_OF_INPUTS)
                *feeds = text_format(context, "%s%s%s", *feeds, **feeds ? ", " : "",
                                     system->variables.items[input->variable].label.name);
        }
    }
}

static void add_limits(Context *context, const Study *study, bool single, Layout *layout) {
    const int first = layout->columns.count - study->metrics.count - study->requirements.count;
    for (int i = 0; i < study->limits.count; i++) {
        Limit limit = study->limits.items[i];
        limit.requirement += first;
        limit.metric += limit.metric < 0 ? 0 : first;
        limit.variable += limit.variable >= 0; /* after the time */
        if (!limit.of_parameters || !study->own_table.count) APPEND(context, layout->limits, limit);
    }
    if (single || study->sampling.design != DESIGN_SUBSET) return;
    layout->has_noise = study->sampling.noises > 0;
    layout->margin_column = first + study->metrics.count - 1;
    layout->rare_column = layout->margin_column + 1 + study->rare_requirement;
}

static void add_routes(Context *context, const System *system, Layout *layout) {
    for (int k = 0; k < system->subsystems.count; k++) {
        const BlackBox *blackbox = system->subsystems.items[k].blackbox;
        if (blackbox)
            APPEND(context, layout->blackboxes,
                   ((BlackBoxRoute){keep(context, blackbox->label.name), route_word(blackbox),
                                    route_sentence(context, blackbox)}));
    }
}

/* A setting of the replayed instance, or else its greatest value. */
static double longest(const Call *call, Setting setting) {
    const Study *study = call->study->study;
    double least = 0, greatest = 0;
    study_setting_range(study, setting, &least, &greatest);
    return call->options.replay
               ? study_value(call->results->context, study, (int)setting, call->options.instance)
               : greatest;
}

/* Chunks and CSV shrink where values repeat or are short, so this errs on the large side. */
double disk_needed(const Layout *layout) {
    enum { CSV_CELL = 20, REPORT = 200000 };
    const double cells = (double)layout->columns.count,
                 recorded = (double)layout->rows * layout->recorded.count;
    const double csv = CSV_CELL * ((double)layout->count * cells + (layout->count == 1 ? recorded : 0));
    return (layout->formats & FORMAT_NETCDF ? netcdf_size(layout) : 0) +
           (layout->formats & FORMAT_CSV ? csv : 0) +
           (double)layout->count * (cells + recorded) * sizeof(double) + REPORT;
}

static void warn_of_unasked_rows(void *argument) {
    const Call *call = argument;
    Context *context = call->study->context;
    const Layout *layout = call->results->layout;
    context_warn(context, call->study->study->record_where,
                 "a single instance is always recorded, and its %s need up to %s of disk; set "
                 "record.interval to keep fewer",
                 word_counted(context, (double)layout->rows, "row"),
                 word_bytes(context, disk_needed(layout)));
}

void call_set_rows(const Call *call, int64_t rows) {
    Context *context = call->results->context;
    const Study *study = call->study->study;
    Layout *layout = call->results->layout;
    layout->rows = rows;
    const double each = (double)layout->rows * layout->recorded.count * sizeof(double),
                 all = each * (double)layout->count;
    const bool long_one = each > LONGEST_TRAJECTORY_BYTES;
    if (!long_one && !study->records && disk_needed(layout) > MOST_UNASKED_BYTES &&
        !call->study->warned_of_rows) {
        Error error;
        call->study->warned_of_rows = true;
        if (!context_try(call->study->context, warn_of_unasked_rows, (void *)call, &error))
            context_raise(context, &error);
    }
    if (!long_one && all <= MOST_RECORDED_BYTES) return;
    refuse(context, study->record_where,
           "%s would take %s, and the limit is %s; set a longer record.interval or fewer record.variables",
           long_one ? "one trajectory" : "the trajectories", word_bytes(context, long_one ? each : all),
           word_bytes(context, long_one ? LONGEST_TRAJECTORY_BYTES : MOST_RECORDED_BYTES));
}

static void add_recording(Context *context, const Call *call, Layout *layout) {
    const Study *study = call->study->study;
    if (!study->recorded.count || (!study->records && !is_single(call))) return;
    APPEND(context, layout->recorded, ((Field){"time", "s", .description = ""}));
    for (int i = 0; i < study->recorded.count; i++) {
        APPEND(context, layout->recorded,
               field_of(context, study->system->variables.items[study->recorded.items[i]].label, ROLE_OTHER));
    }
    layout->start_time = longest(call, SETTING_START_TIME);
    layout->stop_time = longest(call, SETTING_STOP_TIME);
    const bool by_interval = study->problem.observations.by_interval;
    layout->rows = 1;
    if (study->problem.adaptive && !by_interval) return; /* only running it tells how many */
    layout->spacing = longest(call, by_interval ? SETTING_RECORD_INTERVAL : SETTING_STEP);
    call_set_rows(call, engine_row_count(layout->start_time, layout->stop_time, layout->spacing));
}

static void choose_instances(const Call *call, Layout *layout) {
    Context *context = call->results->context;
    const Study *study = call->study->study;
    const salvo_options *options = &call->options;
    layout->count = layout->study_count = study->count;
    if (options->replay) {
        if (options->instance < 0 || options->instance >= study->count) {
            refuse(context, (Location){study->path, 0}, "there is no instance %lld: they run from 0 to %lld",
                   (long long)options->instance, (long long)study->count - 1);
        }
        layout->first = options->instance;
        layout->count = 1;
    }
    if (!options->shards && !options->shard) return;
    if (options->replay) refuse(context, (Location){0}, "--instance and --shard exclude each other");
    if (study->sampling.design == DESIGN_SUBSET)
        refuse(context, (Location){0},
               "the design subset has no shards, since each level needs the last; use MPI");
    if (options->shards < 1 || options->shards > MOST_SHARDS)
        refuse(context, (Location){0}, "the number of shards must be from 1 to %d", MOST_SHARDS);
    if (options->shard < 0 || options->shard >= options->shards) {
        refuse(context, (Location){0}, "there is no shard %d of %d: they run from 0 to %d", options->shard,
               options->shards, options->shards - 1);
    }
    layout->shard = options->shard;
    layout->shards = options->shards;
    layout->first = shard_start(layout, layout->shard);
    layout->count = shard_start(layout, layout->shard + 1) - layout->first;
}

static void choose_devices(Call *call, Layout *layout) {
    Context *context = call->results->context;
    const DeviceInfo *first = call->devices.items;
    Error error;
    call_route(call);
    call_raise_unless(call, context_try(call->study->context, find_plan, call, &error), &error);
    const bool several = call->devices.count > 1 || call->options.ranks;
    layout->device = several && first->kind == DEVICE_CUDA ? "cuda" : keep(context, first->name);
    layout->hardware = keep(context, first->description);
    layout->engine = keep(context, plan_engine_name(call->plan));
    layout->is_joined = plan_is_joined(call->plan) && call->study->study->system->subsystems.count > 1;
    layout->finer_reference = plan_has_finer_reference(call->plan);
}

void call_plan(Call *call) {
    Context *context = call->results->context;
    const Study *study = call->study->study;
    char *fingerprint = NEW(context, char, HASH_TEXT_SIZE);
    const Resolution chosen = {study->inputs[SETTING_STEP_TOLERANCE].value, study->inputs[SETTING_RTOL].value,
                               study->inputs[SETTING_ATOL].value};
    hash_format(study->fingerprint, fingerprint);
    Layout *layout = call->results->layout = NEW(context, Layout, 1);
    *layout = (Layout){.format_version = FORMAT_VERSION,
                       .definitions = DEFINITIONS,
                       .salvo_version = salvo_version(),
                       .fingerprint = fingerprint,
                       .study = keep(context, study->path),
                       .arguments = study->own_table.count ? "" : keep(context, study->arguments),
                       .model = keep(context, study->system->label.name),
                       .description = keep(context, study->system->label.description),
                       .accuracy = study->accuracy,
                       .chosen = study->accuracy > 0 ? chosen : (Resolution){0},
                       .formats = call->formats,
                       .threads = call->options.threads};
    choose_instances(call, layout);
    layout->step_tolerance = longest(call, SETTING_STEP_TOLERANCE);
    add_standard_columns(context, layout);
    add_factors(context, study, is_single(call), layout);
    add_observations(context, study, layout);
    add_limits(context, study, is_single(call), layout);
    add_suspects(context, study->system, layout);
    add_routes(context, study->system, layout);
    add_recording(context, call, layout);
    call->results->store.layout = layout;
    choose_devices(call, layout);
    add_events(context, call, layout);
    if (study->problem.observations.is_audited)
        layout->error_columns =
            study->problem.observations.sizes.count + (layout->rows ? study->recorded.count : 0);
}
