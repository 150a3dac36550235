/* A small picture as a data URL: a heat map of 65,536 cells is far smaller this way than as shapes. */
#ifndef SALVO_REPORT_PNG_H
#define SALVO_REPORT_PNG_H

#include "base/text.h"

#include <stdint.h>

/* `pixels` is [height][width], from the top; each indexes `palette`, which is [256][red, green, blue]. */
void png_add(Text *text, const uint8_t *pixels, int width, int height, const uint8_t *palette);

#endif
