/* Doubles to and from the types that a black box's variables have. */
#ifndef SALVO_BLACKBOX_SCALAR_H
#define SALVO_BLACKBOX_SCALAR_H

#include "model/blackbox.h"

size_t scalar_size(Scalar type);
double scalar_load(Scalar type, const void *values, int index);
/* Takes the nearest value that the type has. */
void scalar_store(Scalar type, void *values, int index, double value);
double scalar_rounded(Scalar type, double value);

/* The value that a study or an SSP file gives a variable as text, which it keeps if no double can hold it.
 * False if the text is left to be read as a plain number. */
bool scalar_read_special(Context *context, BlackBoxVariable *variable, const char *text, Location where,
                         double *value);

/* The bytes that hexadecimal digits stand for; NULL if `text` is not such. */
unsigned char *hex_decode(Context *context, const char *text);

#endif
