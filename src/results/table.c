#include "results/table.h"

#include "base/number.h"
#include "base/parallel.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CELLS_IN_A_PIECE = 1 << 14, PIECES_FOR_A_THREAD = 4, MOST_PIECES = 64 };

void cell_text(Draft *draft, const char *text, char end) {
    /* A spreadsheet would run a cell that begins like a formula; an apostrophe keeps it text. */
    const bool formula = *text && strchr("=+-@\t\r", *text), quoted = strpbrk(text, ",;\"\t\r\n") != NULL;
    draft_text(draft, quoted ? "\"" : "");
    draft_text(draft, formula ? "'" : "");
    for (; *text; text++) draft_write(draft, *text == '"' ? "\"\"" : text, 1 + (*text == '"'));
    draft_text(draft, quoted ? "\"" : "");
    draft_write(draft, &end, 1);
}

/* Needs NUMBER_SIZE bytes. */
static char *put_value(char *out, const Field *field, double value) {
    const char *word = field ? field_word(field, value) : NULL;
    if (word) return mempcpy(out, word, strnlen(word, NUMBER_SIZE - 1));
    return isnan(value) ? out : out + number_format(value, out);
}

void cell_value(Draft *draft, const Field *field, double value, char end) {
    char cell[NUMBER_SIZE], *out = put_value(cell, field, value);
    *out++ = end;
    draft_write(draft, cell, (size_t)(out - cell));
}

void cell_number(Draft *draft, double value, char end) {
    cell_value(draft, NULL, value, end);
}

static void write_header(Draft *draft, const FieldList *fields) {
    for (int i = 0; i < fields->count; i++)
        cell_text(draft, fields->items[i].name, i + 1 < fields->count ? ',' : '\n');
}

/* A column's latest cell: many repeat the one above. */
typedef struct {
    uint64_t bits;
    size_t length;
    char chars[NUMBER_SIZE];
} Cell;

/* Rows that one thread turns into text. */
typedef struct {
    Reader reader;
    Span span;
    double *values; /* [column][row] */
    Cell *above;    /* [column] */
    char *text;
    size_t length;
} Piece;

static void format_piece(Piece *piece) {
    const FieldList columns = piece->reader.store->layout->columns;
    const int64_t rows = piece->span.count;
    for (int i = 0; i < columns.count; i++)
        reader_read(&piece->reader, i, piece->span, piece->values + i * rows);
    char *out = piece->text;
    for (int64_t row = 0; row < rows; row++) {
        for (int i = 0; i < columns.count; i++) {
            Cell *cell = &piece->above[i];
            const double value = piece->values[i * rows + row];
            uint64_t bits = 0;
            memcpy(&bits, &value, sizeof bits);
            if (!row || bits != cell->bits)
                cell->length = (size_t)(put_value(cell->chars, &columns.items[i], value) - cell->chars);
            cell->bits = bits;
            memcpy(out, cell->chars, NUMBER_SIZE);
            out += cell->length;
            *out++ = i + 1 < columns.count ? ',' : '\n';
        }
    }
    piece->length = (size_t)(out - piece->text);
}

/* One thread writes the pieces of the last round, while the others format this one's. */
typedef struct {
    Draft *draft;
    Piece *ready, *next;
    int ready_count;
} Round;

static void work_on_round(void *state, int64_t index) {
    const Round *round = state;
    if (index) format_piece(&round->next[index - 1]);
    for (int i = 0; !index && i < round->ready_count; i++)
        draft_write(round->draft, round->ready[i].text, round->ready[i].length);
}

/* `pieces` is two sets of `count`. */
static bool write_rows(InstanceTable *table, const Store *store, Piece *pieces, int count, int threads,
                       int64_t rows, const Watcher *watcher, Error *error) {
    Round round = {&table->draft, pieces, pieces + count, 0};
    while (table->written < store->filled || round.ready_count) {
        /* Rows that count as written must be, so a cancelled table still ends its round. */
        const bool going = !watcher || watcher->call(watcher->state, 0);
        int used = 0;
        for (; going && used < count && table->written < store->filled; used++) {
            round.next[used].span = span_part((Span){0, store->filled, 1}, table->written, rows);
            table->written += round.next[used].span.count;
        }
        parallel_for(threads, 1 + used, work_on_round, &round);
        round = (Round){round.draft, round.next, round.ready, used};
        if (!going) return fail(error, SALVO_CANCELLED, "interrupted");
        if (!draft_check(&table->draft, error)) return false;
    }
    return true;
}

bool table_catch_up(InstanceTable *table, const Store *store, int threads, const Watcher *watcher,
                    Error *error) {
    const FieldList *columns = &store->layout->columns;
    if (!*table->draft.path) {
        draft_open(&table->draft, store->folder, INSTANCES_FILE);
        write_header(&table->draft, columns);
    }
    const int64_t rows = CELLS_IN_A_PIECE / columns->count + 1;
    const size_t cells = (size_t)(rows * columns->count);
    const int count =
        threads < MOST_PIECES / PIECES_FOR_A_THREAD ? threads * PIECES_FOR_A_THREAD : MOST_PIECES;
    Piece *pieces = malloc(2 * (size_t)count * sizeof *pieces);
    if (!pieces) return fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    bool good = true;
    for (int i = 0; i < 2 * count; i++) {
        pieces[i] = (Piece){.reader = {.store = store},
                            .values = malloc(cells * sizeof(double)),
                            .above = calloc((size_t)columns->count, sizeof(Cell)),
                            .text = malloc(cells * NUMBER_SIZE)};
        if (!pieces[i].values || !pieces[i].above || !pieces[i].text)
            good = fail(error, SALVO_ERROR_SYSTEM, "out of memory");
    }
    good = good && write_rows(table, store, pieces, count, threads, rows, watcher, error);
    for (int i = 0; i < 2 * count; i++) {
        good = reader_finish(&pieces[i].reader, error) && good;
        free(pieces[i].values);
        free(pieces[i].above);
        free(pieces[i].text);
    }
    free(pieces);
    return good;
}

static bool finish_table(Reader *reader, Draft *draft, Error *error) {
    if (reader_finish(reader, error)) return draft_commit(draft, error);
    draft_discard(draft);
    return false;
}

bool table_write_trajectory(const Store *store, Error *error) {
    const Layout *layout = store->layout;
    Reader reader = {.store = store};
    Draft draft;
    draft_open(&draft, store->folder, TRAJECTORY_FILE);
    write_header(&draft, &layout->recorded);
    for (int64_t row = 0;
         row < layout->rows && !isnan(reader_value(&reader, trajectory_column(layout, 0, row), 0)); row++) {
        for (int i = 0; i < layout->recorded.count; i++) {
            cell_number(&draft, reader_value(&reader, trajectory_column(layout, i, row), 0),
                        i + 1 < layout->recorded.count ? ',' : '\n');
        }
    }
    return finish_table(&reader, &draft, error);
}

bool table_write_likeliest(const Store *store, Error *error) {
    static const char prefix[] = "parameters.";
    const Layout *layout = store->layout;
    const Field *fields = layout->columns.items;
    Reader reader = {.store = store};
    Draft draft;
    draft_open(&draft, store->folder, LIKELIEST_FILE);
    for (int row = -1; row < layout->rare_event.likeliest.count; row++) {
        for (int i = 0; i < layout->margin_column; i++) {
            if (fields[i].role != ROLE_SAMPLED) continue;
            const char end = fields[i + 1].role == ROLE_SAMPLED ? ',' : '\n', *name = fields[i].name;
            if (row < 0)
                cell_text(&draft, name + (strncmp(name, prefix, strlen(prefix)) ? 0 : strlen(prefix)), end);
            if (row >= 0)
                cell_number(&draft, reader_value(&reader, i, layout->rare_event.likeliest.items[row]), end);
        }
    }
    return finish_table(&reader, &draft, error);
}
