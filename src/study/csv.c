#include "study/csv.h"

#include "base/names.h"
#include "base/number.h"
#include "base/text.h"
#include "study/yaml_tree.h"

#include <string.h>
#include <strings.h>

enum { MOST_LINES_ABOVE_HEADER = 200, LONGEST_NUMBER = 127 };

typedef LIST(const char *) Cells;

typedef struct {
    Context *context;
    const char *at;
    char *out; /* where the next cell's text goes */
    char separator;
    int line;
    int open_quote; /* the line of a quote that never closes, or 0 */
} Splitter;

/* The bytes of one space at `at`: plain, tab, no-break, thin, zero-width, or a stray byte-order mark. */
static size_t space_length(const char *at) {
    static const char *const spaces[] = {"\xc2\xa0", "\xe2\x80\x89", "\xe2\x80\xaf", "\xe2\x80\x8b",
                                         "\xef\xbb\xbf"};
    if ((unsigned char)*at < 0x80) return *at == ' ' || *at == '\t' || *at == '\x1a';
    for (int i = 0; i < COUNT_OF(spaces); i++) {
        if (!strncmp(at, spaces[i], strlen(spaces[i]))) return strlen(spaces[i]);
    }
    return 0;
}

static void skip_spaces(Splitter *splitter) {
    while ((*splitter->at != splitter->separator || *splitter->at == ' ') && space_length(splitter->at)) {
        splitter->at += space_length(splitter->at);
    }
}

static const char *read_cell(Splitter *splitter) {
    skip_spaces(splitter);
    char *start = splitter->out, *end = start;
    const int first_line = splitter->line;
    bool quoted = *splitter->at == '"';
    splitter->at += quoted;
    for (char c = *splitter->at; c && (quoted || (c != '\n' && c != splitter->separator));
         c = *splitter->at) {
        size_t space = space_length(splitter->at);
        splitter->at += space ? space : 1;
        splitter->line += c == '\n';
        if (c == '"' && quoted) {
            quoted = *splitter->at == '"';
            if (!quoted) continue;
            splitter->at++;
        }
        if (space && end == start) continue;
        *splitter->out++ = (char)(space ? ' ' : c);
        if (!space) end = splitter->out;
    }
    if (quoted) splitter->open_quote = first_line;
    *end = '\0';
    splitter->out = end + 1;
    return start;
}

/* Not a spreadsheet's #N/A, #DIV/0! or ####, whose row must not vanish. */
static bool begins_comment(const char *at) {
    return at[0] == '#' && at[1] != '#' && !(at[1] >= 'A' && at[1] <= 'Z');
}

/* Refills `cells` with the next row that is neither blank nor a comment, less its empty last cells.
 * Without `comments` it drops only the '#', as NumPy writes before a header. Returns its line, or 0. */
static int read_row(Splitter *splitter, Cells *cells, bool comments) {
    while (*splitter->at) {
        const int line = splitter->line;
        cells->count = 0;
        if (begins_comment(splitter->at)) splitter->at += comments ? strcspn(splitter->at, "\n") : 1;
        for (bool more = *splitter->at != '\n'; more; splitter->at += more) {
            APPEND(splitter->context, *cells, read_cell(splitter));
            more = *splitter->at == splitter->separator;
        }
        splitter->line += *splitter->at == '\n';
        splitter->at += *splitter->at == '\n';
        while (cells->count && !*cells->items[cells->count - 1]) cells->count--;
        if (cells->count) return line;
    }
    return 0;
}

static char other_mark(char mark) {
    return mark == '.' ? ',' : '.';
}

/* Reads a number with this decimal mark. The other mark, a space or an apostrophe may group thousands. */
static bool parse_with(const char *text, char mark, double *value) {
    char plain[LONGEST_NUMBER + 1], *out = plain;
    if (strlen(text) > LONGEST_NUMBER) return false;
    if (!strncmp(text, "\xe2\x88\x92", 3)) { /* the typographic minus */
        *out++ = '-';
        text += 3;
    } else if (*text == '-' || *text == '+') {
        *out++ = *text++;
    }
    const size_t leading = strspn(text, "0123456789");
    const char group = text[leading];
    const bool grouped =
        leading >= 1 && leading <= 3 && *text != '0' && group && group != mark && strchr(",. '", group);
    for (size_t i = 0; i < leading; i++) *out++ = *text++;
    while (grouped && *text == group && strspn(text + 1, "0123456789") == 3) {
        out = mempcpy(out, text + 1, 3);
        text += 4;
    }
    for (; *text; text++) {
        if (*text == other_mark(mark)) return false;
        *out++ = (char)(*text == mark ? '.' : *text);
    }
    *out = '\0';
    return number_parse(plain, value);
}

static bool is_number(const char *text) {
    double value = 0;
    return parse_with(text, '.', &value) || parse_with(text, ',', &value);
}

/* "Speed [m/s]" and "Speed (m/s)" are a name and a unit; "x[1]" is not. The unit is "" if there is none. */
static const char *split_unit(Context *context, const char *cell, const char **unit) {
    const size_t length = strlen(cell);
    const char *open = !length                   ? NULL
                       : cell[length - 1] == ']' ? strrchr(cell, '[')
                       : cell[length - 1] == ')' ? strchr(cell, '(')
                                                 : NULL;
    *unit = "";
    if (!open || !open[1 + strspn(open + 1, "0123456789, ") + 1]) return cell;
    *unit = text_copy(context, open + 1, strlen(open) - 2);
    while (open > cell && open[-1] == ' ') open--;
    return text_copy(context, cell, (size_t)(open - cell));
}

/* The name by which a header's cell is expected, or else the whole cell. */
static const char *name_in(Context *context, const char *cell, const Names *expected, const char **unit) {
    const char *bare = split_unit(context, cell, unit);
    const bool whole = names_find(expected, cell) >= 0 || names_find(expected, bare) < 0;
    if (whole && cell[strlen(bare)] != ' ') *unit = "";
    return whole ? cell : bare;
}

/* Data loggers write the units under the names. A row of missing values is not that. */
static bool is_row_of_units(const Cells *row) {
    static const char *const values[] = {"true", "false", "nan", "na",   "n/a",
                                         "null", "none",  "inf", "-inf", "error"};
    for (int i = 0; i < row->count; i++) {
        const char *cell = row->items[i], *digits = cell + strspn(cell, "+-.,");
        if (is_number(cell) || *cell == '#' ||
            (*digits >= '0' && *digits <= '9' && strncmp(cell, "1/", 2) != 0))
            return false;
        for (int k = 0; k < COUNT_OF(values); k++) {
            if (!strcasecmp_l(cell, values[k], c_locale())) return false;
        }
    }
    return true;
}

typedef struct {
    Splitter after; /* positioned at the first row of values */
    Cells names;
    int line, score;
    int numbers; /* in the first row of values, if that is as wide as the header */
} Header;

static int numbers_under(Header header) {
    Cells row = {0};
    int numbers = 0;
    if (read_row(&header.after, &row, true) && is_row_of_units(&row) && !read_row(&header.after, &row, true))
        return 0;
    for (int i = 0; i < row.count && row.count == header.names.count; i++) numbers += is_number(row.items[i]);
    return numbers;
}

/* The best row of names when the text is split this way. Of rows with no expected name, that is the last
 * one before the numbers. */
static Header find_header(Splitter splitter, const Names *expected) {
    Header best = {.score = -1};
    bool numbers_began = false;
    for (int row = 0; row < MOST_LINES_ABOVE_HEADER; row++) {
        Cells cells = {0};
        int line = read_row(&splitter, &cells, false), known = 0, numbers = 0;
        if (!line) break;

        for (int i = 0; i < cells.count; i++) {
            const char *unit = NULL;
            known += names_find(expected, name_in(splitter.context, cells.items[i], expected, &unit)) >= 0;
            numbers += is_number(cells.items[i]);
        }
        numbers_began |= numbers == cells.count;
        int score = (known < 1000 ? known : 1000) * 1000 + (cells.count < 1000 ? cells.count : 999);
        if (!numbers && (known || !numbers_began) &&
            (score > best.score || (score == best.score && !known && !numbers_began))) {
            best = (Header){splitter, cells, line, score, 0};
        }
    }
    if (best.score >= 0) best.numbers = numbers_under(best);
    return best;
}

static Header choose_header(Context *context, const char *text, const Names *expected) {
    Header best = {.score = -1};
    /* The first wins a tie, so a single column is not split at its decimal commas. */
    for (const char *separator = "\t,;| "; *separator; separator++) {
        /* Names may hold spaces, so those separate only where nothing else does. */
        if (*separator == ' ' && (best.score >= 1000 || best.numbers > 1)) break;
        char *cells = NEW(context, char, strlen(text) + 2);
        const Header header = find_header((Splitter){context, text, cells, *separator, 1, 0}, expected);
        if (*separator == ' ' && header.score < 1000 && header.numbers < 2) break;
        if (header.score > best.score || (header.score == best.score && header.numbers > best.numbers))
            best = header;
    }
    return best;
}

/* The decimal mark of a number that can be read in only one way; else 0. */
static char mark_shown_by(const char *cell) {
    double value = 0;
    if (!strpbrk(cell, ".,")) return 0;
    const bool point = parse_with(cell, '.', &value);
    return (char)(point == parse_with(cell, ',', &value) ? 0 : point ? '.' : ',');
}

static void find_marks(Csv *csv) {
    for (int64_t i = 0; i < (int64_t)csv->rows * csv->columns && !csv->groups_thousands; i++) {
        const char mark = mark_shown_by(csv->cells[i]);
        if (!csv->decimal_mark) csv->decimal_mark = mark;
        csv->groups_thousands = mark && mark == csv->decimal_mark && strchr(csv->cells[i], other_mark(mark));
    }
}

static bool repeats_header(const Cells *row, const Cells *names) {
    for (int i = 0; i < row->count && row->count == names->count; i++) {
        if (strcmp(row->items[i], names->items[i]) != 0) return false;
    }
    return row->count == names->count;
}

static int count_numbers(const Cells *row) {
    int numbers = 0;
    for (int i = 0; i < row->count; i++) numbers += is_number(row->items[i]);
    return numbers;
}

/* Names for a text that has none. It begins at the first row with a number, if that or the next is all
 * numbers. */
static Header number_columns(Context *context, const char *text) {
    char *cells = NEW(context, char, strlen(text) + 2);
    for (const char *separator = "\t;,| "; *separator; separator++) {
        Header header = {.after = {context, text, cells, *separator, 1, 0}};
        Splitter ahead = header.after;
        while (read_row(&ahead, &header.names, true) && !count_numbers(&header.names) &&
               ahead.line < MOST_LINES_ABOVE_HEADER)
            header.after = ahead;
        if (count_numbers(&header.names) < header.names.count) read_row(&ahead, &header.names, true);
        if (header.names.count < 2 || count_numbers(&header.names) < header.names.count) continue;
        for (int i = 0; i < header.names.count; i++)
            header.names.items[i] = text_format(context, "number %d", i + 1);
        return header;
    }
    return (Header){.score = -1};
}

Csv csv_parse(Context *context, const char *path, const char *text, const char *const *expected) {
    Names known = {0};
    for (int i = 0; expected && expected[i]; i++) names_put(context, &known, expected[i], i);
    Header header = choose_header(context, text, &known);
    const Header unnamed = expected ? header : number_columns(context, text);
    if (unnamed.score >= 0 && (header.names.count < 2 || header.line >= unnamed.after.line)) header = unnamed;
    if (header.score < 0)
        refuse(context, (Location){path, 1}, "there is no header row with the columns' names");
    /* The search went on past the header, but only into memory after its names. */
    Splitter splitter = header.after;
    Csv csv = {path,
               splitter.separator,
               header.line,
               header.names.count,
               .names = NEW(context, const char *, header.names.count),
               .units = NEW(context, const char *, header.names.count)};
    for (int i = 0; i < csv.columns; i++)
        csv.names[i] = name_in(context, header.names.items[i], &known, &csv.units[i]);
    bool first = true;
    Cells cells = {0}, row = {0};
    IntList lines = {0};
    for (int line = read_row(&splitter, &row, true); line; line = read_row(&splitter, &row, true)) {
        if (splitter.open_quote)
            refuse(context, (Location){path, splitter.open_quote}, "this quote is never closed");
        if (row.count > csv.columns && !header.line)
            refuse(context, (Location){path, line}, "this row has %d values, but the first has %d", row.count,
                   csv.columns);
        if (row.count > csv.columns) {
            refuse(context, (Location){path, line},
                   "this row has %d values, but the header on line %d has %d names%s", row.count, header.line,
                   csv.columns,
                   csv.separator == ',' ? "; with decimal commas, separate the columns by semicolons" : "");
        }
        if (repeats_header(&row, &header.names)) continue;
        const bool has_units = first && is_row_of_units(&row);
        first = false;
        for (int i = 0; has_units && i < row.count; i++) {
            const char *unit = NULL, *rest = split_unit(context, row.items[i], &unit);
            if (*row.items[i]) csv.units[i] = *rest ? row.items[i] : unit;
        }
        if (has_units) continue;
        if (cells.count > CSV_SIZE_LIMIT / 8) {
            refuse(context, (Location){path, line}, "a table may have at most %d cells", CSV_SIZE_LIMIT / 8);
        }
        for (int i = 0; i < csv.columns; i++) APPEND(context, cells, i < row.count ? row.items[i] : "");
        APPEND(context, lines, line);
    }
    if (!cells.count) refuse(context, (Location){path, header.line}, "there are no rows below this header");
    csv.rows = lines.count;
    csv.cells = cells.items;
    csv.lines = lines.items;
    find_marks(&csv);
    return csv;
}

static double read_number(Context *context, const Csv *csv, const char *text, const char *name,
                          Location where) {
    /* Where no number settles it, the separator does: but only for reading a mark as the decimal one. */
    const char usual = csv->separator == ';' ? ',' : '.';
    const char mark = (char)(csv->decimal_mark ? csv->decimal_mark : usual);
    double value = 0;
    if (truth_parse(text, &value)) return value;
    if (!*text) refuse(context, where, "the column '%s' has no value in this row", name);
    if (!parse_with(text, mark, &value)) {
        if (!is_number(text)) refuse(context, where, "'%s' in the column '%s' is not a number", text, name);
        refuse(context, where, "'%s' has a decimal %s, but other numbers in this file do not; use one kind",
               text, mark == '.' ? "comma" : "point");
    }
    if (!csv->decimal_mark && strchr(text, other_mark(mark))) {
        refuse(
            context, where,
            "'%s' may have decimals or grouped thousands; write it without grouping, and with a decimal %s",
            text, mark == '.' ? "point" : "comma");
    }
    return value;
}

/* Beside "0,5", "1.250" is 1250 only if whoever wrote them kept to one mark. Within a column that is too
 * much to assume, unless a number such as "1.250,5" shows it. */
static void check_grouping(Context *context, const Csv *csv, int column, const double *values) {
    int grouped = -1, marked = -1;
    for (int row = csv->rows; row-- && csv->decimal_mark && !csv->groups_thousands;) {
        const char *cell = csv->cells[(int64_t)row * csv->columns + column];
        if (strchr(cell, other_mark(csv->decimal_mark))) grouped = row;
        if (strchr(cell, csv->decimal_mark)) marked = row;
    }
    if (grouped < 0) return;
    const char *cell = csv->cells[(int64_t)grouped * csv->columns + column],
               *mark = csv->decimal_mark == '.' ? "point" : "comma";
    const Location where = {csv->path, csv->lines[grouped]};
    if (marked >= 0) {
        refuse(context, where,
               "'%s' may have decimals or grouped thousands, since '%s' on line %d has a decimal %s; "
               "use one mark in the column '%s', and no grouping",
               cell, csv->cells[(int64_t)marked * csv->columns + column], csv->lines[marked], mark,
               csv->names[column]);
    }
    context_warn(context, where, "'%s' is read as %.15g, since other columns have a decimal %s", cell,
                 values[grouped], mark);
}

double *csv_numbers(Context *context, const Csv *csv, int column) {
    double *values = NEW(context, double, csv->rows);
    for (int row = 0; csv->numbers && row < csv->rows; row++)
        values[row] = csv->numbers[(int64_t)row * csv->columns + column];
    if (csv->numbers) return values;
    for (int row = 0; row < csv->rows; row++) {
        values[row] = read_number(context, csv, csv->cells[(int64_t)row * csv->columns + column],
                                  csv->names[column], (Location){csv->path, csv->lines[row]});
    }
    check_grouping(context, csv, column, values);
    return values;
}

void csv_check_unit(Context *context, const Csv *csv, int column, const char *name, const char *unit) {
    const char *stated = csv->units[column];
    if (!*stated || !strcmp(stated, *unit ? unit : "-")) return;
    context_warn(context, (Location){csv->path, csv->header_line},
                 "the column '%s' is in %s, but '%s' %s%s; nothing is converted", csv->names[column], stated,
                 name, *unit ? "is in " : "has no unit", unit);
}

bool csv_is_margin(const Csv *csv, int column) {
    if (*csv->names[column]) return false;
    bool empty = true, numbered = true;
    double first = 0, number = 0;
    for (int row = 0; row < csv->rows; row++) {
        const char *cell = csv->cells[(int64_t)row * csv->columns + column];
        empty &= !*cell;
        numbered = numbered && number_parse(cell, row ? &number : &first) &&
                   (row ? number == first + row : first == 0 || first == 1);
    }
    return empty || (numbered && column == 0);
}

bool csv_is_text(const Csv *csv, int column) {
    if (csv->numbers) return false;
    for (int row = 0; row < csv->rows; row++) {
        const char *cell = csv->cells[(int64_t)row * csv->columns + column];
        if (is_number(cell) || truth_parse(cell, &(double){0})) return false;
    }
    return true;
}
