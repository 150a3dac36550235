/* Copies between host and device. They pass through pinned memory, since only such a copy is sure to overlap
 * another stream's kernel. Each waits for its own stream alone. While one half of that memory crosses
 * the bus, the host works on the other. */
#include "device/cuda/gpu.h"

#include <string.h>

enum { HALF = PINNED_SIZE / 2 };

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

/* Where the piece that begins at `done` passes through. */
static char *half_for(const Gpu *gpu, size_t done) {
    return (char *)gpu->pinned + done % PINNED_SIZE;
}

bool gpu_upload(Device *device, void *to, const void *from, size_t size, Error *error) {
    const Gpu *gpu = (Gpu *)device;
    if (!gpu_enter(device, error)) return false;
    CUresult result = CUDA_SUCCESS;
    memcpy(gpu->pinned, from, smaller(size, HALF));
    for (size_t done = 0; !result && done < size; done += HALF) {
        const size_t next = done + HALF;
        result = cuMemcpyHtoDAsync(address_of(to) + done, half_for(gpu, done), smaller(size - done, HALF),
                                   gpu->stream);
        if (next < size) memcpy(half_for(gpu, next), (const char *)from + next, smaller(size - next, HALF));
        if (!result) result = cuStreamSynchronize(gpu->stream);
    }
    return gpu_leave(cuda_check(result, "copying to the device", error));
}

/* `bytes` are those from `first` on of the strips, as they lie together. */
static void spread_out(const char *bytes, size_t first, size_t length, Strips strips, char *to) {
    for (size_t done = 0, piece = 0; done < length; done += piece) {
        const size_t row = (first + done) / strips.width, within = (first + done) % strips.width;
        piece = smaller(strips.width - within, length - done);
        memcpy(to + row * strips.pitch + within, bytes + done, piece);
    }
}

bool gpu_download(Device *device, void *to, const void *from, Strips strips, Error *error) {
    const Gpu *gpu = (Gpu *)device;
    const size_t size = strips.rows * strips.width;
    if (!gpu_enter(device, error)) return false;
    CUresult result = CUDA_SUCCESS;
    for (size_t done = 0; !result && done < size + HALF; done += HALF) {
        if (done < size)
            result = cuMemcpyDtoHAsync(half_for(gpu, done), address_of(from) + done,
                                       smaller(size - done, HALF), gpu->stream);
        if (done)
            spread_out(half_for(gpu, done - HALF), done - HALF, smaller(size + HALF - done, HALF), strips,
                       to);
        if (!result && done < size) result = cuStreamSynchronize(gpu->stream);
    }
    return gpu_leave(cuda_check(result, "copying from the device", error));
}
