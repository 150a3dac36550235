/* A text file of tables holds, for each, a line such as `double speed(3, 2)` and then its numbers, row by
 * row. */
#include "modelica/instance/table_file.h"

#include "base/file.h"
#include "base/number.h"
#include "base/text.h"
#include "model/limits.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_WORD = 255 };

typedef struct {
    Context *context;
    const char *at;
    Location where;
    char word[LONGEST_WORD + 1];
} Scanner;

/* False at the end of the text. */
static bool next_word(Scanner *scanner) {
    for (; *scanner->at && strchr(" \t\n,;()#", *scanner->at); scanner->at++) {
        if (*scanner->at == '#') scanner->at += strcspn(scanner->at, "\n") - 1;
        scanner->where.line += *scanner->at == '\n';
    }
    const size_t length = strcspn(scanner->at, " \t\n,;()#");
    if (length > LONGEST_WORD)
        refuse(scanner->context, scanner->where, "this is neither a name nor a number");
    memcpy(scanner->word, scanner->at, length);
    scanner->word[length] = '\0';
    scanner->at += length;
    return length > 0;
}

static bool sees_declaration(const Scanner *scanner) {
    return !strcmp(scanner->word, "double") || !strcmp(scanner->word, "float");
}

static int read_size(Scanner *scanner) {
    double size = 0;
    if (!next_word(scanner) || !number_parse(scanner->word, &size) || size < 1 || size != floor(size))
        refuse(scanner->context, scanner->where, "expected the rows and columns, as in 'double name(3, 2)'");
    return (int)fmin(size, MAX_TABLE_SIZE + 1);
}

static void check_size(Context *context, Matrix matrix, Location where) {
    if ((double)matrix.rows * matrix.columns > MAX_TABLE_SIZE)
        refuse(context, where, "this table has more than the limit of %d entries", MAX_TABLE_SIZE);
}

static Matrix read_matrix(Scanner *scanner) {
    Context *context = scanner->context;
    const Location declared = scanner->where;
    Matrix matrix = {.rows = read_size(scanner)};
    matrix.columns = read_size(scanner);
    check_size(context, matrix, declared);
    const int size = matrix.rows * matrix.columns;
    double *values = NEW(context, double, size);
    int *lines = NEW(context, int, matrix.rows), count = 0;
    for (double value = 0; next_word(scanner) && !sees_declaration(scanner); count++) {
        if (!number_parse(scanner->word, &value))
            refuse(context, scanner->where, "'%s' is not a number", scanner->word);
        if (count < size) values[count] = value;
        if (count < size && count % matrix.columns == 0) lines[count / matrix.columns] = scanner->where.line;
    }
    if (count != size) {
        refuse(context, declared, "this table of %d by %d needs %d numbers, but has %d%s", matrix.rows,
               matrix.columns, size, count, count > size ? "; a comma separates two numbers" : "");
    }
    return (Matrix){matrix.rows, matrix.columns, values, lines};
}

static Matrix find_matrix(Context *context, TableFile file, char *text) {
    for (char *no_break = text; (no_break = strstr(no_break, "\xc2\xa0"));) memset(no_break, ' ', 2);
    Scanner scanner = {context, text, .where = {file.path, 1}};
    Spelling spelling = {.name = file.name};
    while (next_word(&scanner)) {
        if (!sees_declaration(&scanner) || !next_word(&scanner)) continue;
        if (!strcmp(scanner.word, file.name)) return read_matrix(&scanner);
        spelling_offer(&spelling, text_copy(context, scanner.word, strlen(scanner.word)));
    }
    refuse(context, file.named_at, "%s has no line 'double %s(rows, columns)' for this tableName%s",
           file.path, file.name, spelling_advice(context, &spelling));
}

static bool has_ending(const char *path, const char *ending) {
    const char *dot = strrchr(path, '.');
    return dot && !strcasecmp_l(dot, ending, c_locale());
}

Matrix read_table_file(Context *context, TableFiles files, TableFile file) {
    if (!files.read_csv) refuse(context, file.named_at, "a table cannot be read from a file here");
    if (has_ending(file.path, ".mat"))
        refuse(context, file.named_at, "Salvo reads no MAT-files; save the table as text or as CSV");
    char *text = file_read_text(context, file.path, MAX_TABLE_FILE_SIZE, file.named_at);
    *files.hash = hash_string(*files.hash, text);
    if (!has_ending(file.path, ".csv")) return find_matrix(context, file, text);
    /* Only their line ends are kept, so that messages count lines as the file does. */
    int lines = 0;
    for (; lines < file.header_lines && *text; lines++) {
        text += strcspn(text, "\n");
        if (!*text) refuse(context, file.named_at, "%s has no rows below its header lines", file.path);
        text++;
    }
    const Matrix matrix = files.read_csv(context, file.path, memset(text - lines, '\n', (size_t)lines));
    check_size(context, matrix, (Location){file.path, 1});
    return matrix;
}
