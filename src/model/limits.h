/* How large a model may be. docs/models.md states these. */
#ifndef SALVO_MODEL_LIMITS_H
#define SALVO_MODEL_LIMITS_H

enum {
    MAX_FILE_SIZE = 32 << 20,
    MAX_TOKENS = 2000000, /* outside annotations */
    MAX_NAME_LENGTH = 255,
    MAX_NESTING = 200, /* of brackets, statements and classes in the text */
    MAX_DEPTH = 1000,  /* of the same, once components are expanded and functions inlined */
    MAX_RANK = 2,
    MAX_ARRAY_SIZE = 250000,
    MAX_SCALARS = 500000, /* variables and parameters */
    MAX_TABLE_FILE_SIZE = 64 << 20,
    MAX_TABLE_SIZE = 1000000, /* entries, from a file */
    MAX_SIMULTANEOUS = 1000,
    MAX_NODES = 2000000,
    MAX_EFFORT = 30000000 /* steps of expansion; each is about one operand read or one node visited */
};

#endif
