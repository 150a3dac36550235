#include "report/png.h"

#include <png.h>

/* `bytes` has two zeros after its end. */
static void add_base64(Text *text, const uint8_t *bytes, size_t size) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    char *encoded = NEW(text->context, char, size / 3 * 4 + 5), *out = encoded;
    for (size_t i = 0; i < size; i += 3) {
        const uint32_t group = (uint32_t)(bytes[i] << 16 | bytes[i + 1] << 8 | bytes[i + 2]);
        for (size_t k = 0; k < 4; k++)
            *out++ = (char)(i + k <= size ? digits[group >> (18 - 6 * k) & 63] : '=');
    }
    text_add(text, "data:image/png;base64,%s", encoded);
}

void png_add(Text *text, const uint8_t *pixels, int width, int height, const uint8_t *palette) {
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)width,
                       .height = (png_uint_32)height,
                       .format = PNG_FORMAT_RGB_COLORMAP,
                       .colormap_entries = 256};
    png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
    uint8_t *bytes = NEW(text->context, uint8_t, size + 2);
    if (!png_image_write_to_memory(&image, bytes, &size, 0, pixels, 0, palette))
        context_raise(text->context, &(Error){SALVO_ERROR_SYSTEM, "out of memory"});
    add_base64(text, bytes, size);
}
