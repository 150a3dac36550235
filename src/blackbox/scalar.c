#include "blackbox/scalar.h"

#include "base/text.h"
#include "blackbox/binding.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

size_t scalar_size(Scalar type) {
#define AS_SIZE(name, Type, word) sizeof(Type),
    static const size_t sizes[] = {EACH_NUMERIC_SCALAR(AS_SIZE) sizeof(const char *), sizeof(Bytes)};
    return sizes[type];
}

double scalar_load(Scalar type, const void *values, int index) {
#define AS_LOAD(name, Type, word) \
    if (type == SCALAR_##name) return (double)((const Type *)values)[index];
    EACH_NUMERIC_SCALAR(AS_LOAD)
    return NAN;
}

static double nearest_integer(Scalar type, double value) {
    const bool is_signed =
        type == SCALAR_INT8 || type == SCALAR_INT16 || type == SCALAR_INT32 || type == SCALAR_INT64;
    const double beyond = type == SCALAR_BOOLEAN ? 2 : ldexp(1, 8 * (int)scalar_size(type) - is_signed);
    return fmin(fmax(floor(value + 0.5), is_signed ? -beyond : 0), floor(nextafter(beyond, 0)));
}

void scalar_store(Scalar type, void *values, int index, double value) {
    if (!scalar_is_real(type) && scalar_is_number(type)) value = nearest_integer(type, value);
/* NOLINTBEGIN(bugprone-macro-parentheses): `Type` is a type. */
#define AS_STORE(name, Type, word) \
    if (type == SCALAR_##name) ((Type *)values)[index] = (Type)value;
    /* NOLINTEND(bugprone-macro-parentheses) */
    EACH_NUMERIC_SCALAR(AS_STORE)
}

double scalar_rounded(Scalar type, double value) {
    return type == SCALAR_FLOAT64   ? value
           : type == SCALAR_FLOAT32 ? (float)value
                                    : nearest_integer(type, value);
}

unsigned char *hex_decode(Context *context, const char *text) {
    const size_t length = strlen(text);
    if (length % 2 || strspn(text, "0123456789abcdefABCDEF") != length) return NULL;
    unsigned char *bytes = NEW(context, unsigned char, length / 2);
    for (size_t i = 0; i < length / 2; i++)
        bytes[i] = (unsigned char)strtoul((char[]){text[2 * i], text[2 * i + 1], '\0'}, NULL, 16);
    return bytes;
}

static bool read_item(Context *context, const BlackBoxVariable *variable, const char *text, Location where,
                      double *value) {
    Spelling spelling = {.name = text};
    for (int i = 0; i < variable->items.count; i++) {
        spelling_offer(&spelling, variable->items.items[i].name);
        *value = variable->items.items[i].value;
        if (!strcmp(text, variable->items.items[i].name)) return true;
    }
    if (*text && strchr("+-0123456789", *text)) return false;
    refuse(context, where, "'%s' has no item '%s'%s", variable->label.name, text,
           spelling_advice(context, &spelling));
}

/* A double holds every integer only up to 2^53. */
static bool read_long_integer(BlackBoxVariable *variable, const char *text, double *value) {
    char *end = NULL;
    errno = 0;
    *value =
        variable->type == SCALAR_INT64 ? (double)strtoll(text, &end, 10) : (double)strtoull(text, &end, 10);
    if (errno || *end || fabs(*value) < 0x1p53 || (*text == '-' && *value > 0)) return false;
    variable->given_text = text;
    return true;
}

bool scalar_read_special(Context *context, BlackBoxVariable *variable, const char *text, Location where,
                         double *value) {
    if (variable->items.count) return read_item(context, variable, text, where, value);
    if (variable->type == SCALAR_INT64 || variable->type == SCALAR_UINT64)
        return read_long_integer(variable, text, value);
    if (scalar_is_number(variable->type)) return false;
    if (variable->type == SCALAR_BINARY && !hex_decode(context, text))
        refuse(context, where, "'%s' is a Binary, so it takes pairs of hexadecimal digits",
               variable->label.name);
    variable->given_text = text;
    *value = 0;
    return true;
}
