/* What processor this is. */
#include "device/cpu.h"

#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#ifdef __x86_64__
#include <cpuid.h>

static void read_brand(char brand[49]) {
    unsigned words[12] = {0};
    for (unsigned i = 0; i < 3; i++) {
        __get_cpuid(0x80000002 + i, &words[4 * i], &words[4 * i + 1], &words[4 * i + 2], &words[4 * i + 3]);
    }
    memcpy(brand, words, sizeof words);
    for (size_t end = strlen(brand); end && brand[end - 1] == ' ';) brand[--end] = '\0';
}

static int vector_lanes(void) {
    return __builtin_cpu_supports("avx512f") ? 8 : __builtin_cpu_supports("avx2") ? 4 : 2;
}

Hash cpu_hash_identity(Hash hash) {
    /* The leaves and subleaves of CPUID that hold the model and its instruction sets. */
    static const unsigned leaves[][2] = {{1, 0}, {7, 0}, {7, 1}, {0x80000001, 0}};
    for (int i = 0; i < COUNT_OF(leaves); i++) {
        unsigned words[4] = {0};
        __get_cpuid_count(leaves[i][0], leaves[i][1], &words[0], &words[1], &words[2], &words[3]);
        if (leaves[i][0] == 1) words[1] = 0; /* the number of the core that was asked */
        hash = hash_bytes(hash, words, sizeof words);
    }
    const int lanes = vector_lanes(); /* the system may have turned the widest registers off */
    return hash_bytes(hash, &lanes, sizeof lanes);
}

#else

static void read_brand(char brand[49]) {
    const char *platform = (const char *)getauxval(AT_PLATFORM);
    snprintf(brand, 49, "%s", platform ? platform : "CPU");
}

static int vector_lanes(void) {
    return 2;
}

Hash cpu_hash_identity(Hash hash) {
    const unsigned long features[] = {getauxval(AT_HWCAP), getauxval(AT_HWCAP2)};
    return hash_bytes(hash, features, sizeof features);
}

#endif

int device_core_count(void) {
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
    const long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (int)online : 1;
}

void cpu_describe(DeviceInfo *info) {
    char brand[49] = "";
    read_brand(brand);
    const int cores = device_core_count();
    *info = (DeviceInfo){
        .kind = DEVICE_CPU, .name = "cpu", .processors = cores, .threads = cores * vector_lanes()};
    snprintf(info->description, sizeof info->description, "%s, %d core%s, %d lanes each",
             brand + strspn(brand, " "), cores, cores == 1 ? "" : "s", vector_lanes());
}
