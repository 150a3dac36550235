/* Tables of numbers as people and spreadsheets save them. */
#ifndef SALVO_STUDY_CSV_H
#define SALVO_STUDY_CSV_H

#include "base/context.h"

typedef struct {
    const char *path;
    char separator;
    int header_line;
    int columns, rows;
    const char **names;    /* [column]; "" where the header has none */
    const char **units;    /* [column]: from "name [unit]" or a row under the names; "" if it has none */
    const char **cells;    /* [row][column], without quotes or surrounding spaces */
    const double *numbers; /* in place of `cells`, for a table from memory */
    const int *lines;      /* [row] */
    char decimal_mark;     /* '.' or ','; 0 if no number shows which it is */
    bool groups_thousands; /* a number such as 1,250.5 shows that */
} Csv;

enum { CSV_SIZE_LIMIT = 256 << 20 };

/* Splits decoded text. The header is the row that holds the most of `expected`, which NULL ends: that tells
 * it from titles above it, and shows the separator. If `expected` is NULL there need be no header, and
 * `header_line` is then 0. */
Csv csv_parse(Context *context, const char *path, const char *text, const char *const *expected);

/* Whether a column has no name and holds nothing, or only the row numbers that pandas and R write. */
bool csv_is_margin(const Csv *csv, int column);

/* Whether it holds no value at all, as a column of remarks does. */
bool csv_is_text(const Csv *csv, int column);

/* A column's [rows] values. Refuses a cell that is not a number, or that could be read in two ways. */
double *csv_numbers(Context *context, const Csv *csv, int column);

/* Warns if a column states another unit than that of `name`, which it feeds. */
void csv_check_unit(Context *context, const Csv *csv, int column, const char *name, const char *unit);

#endif
