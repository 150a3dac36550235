/* The files that the library's tables name. */
#ifndef SALVO_MODELICA_INSTANCE_TABLE_FILE_H
#define SALVO_MODELICA_INSTANCE_TABLE_FILE_H

#include "base/hash.h"
#include "model/system.h"

typedef struct {
    int rows, columns;
    const double *values; /* [row][column] */
    const int *lines;     /* [row] */
} Matrix;

/* What the caller of the reader lends it. Without `read_csv`, no file is read. */
typedef struct {
    Matrix (*read_csv)(Context *context, const char *path, const char *text);
    Hash *hash; /* takes in the text of each file */
} TableFiles;

typedef struct {
    const char *path;
    const char *name; /* of the matrix; a CSV file needs none */
    int header_lines; /* of a CSV file */
    Location named_at;
} TableFile;

Matrix read_table_file(Context *context, TableFiles files, TableFile file);

#endif
