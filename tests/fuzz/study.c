/* Any bytes are refused, or give a study whose first and last instances can be made. The files that it names
 * are looked for in the working folder. */
#include "study/study.h"
#include "fuzz.h"

static void read_study(void *argument) {
    const Sample *sample = argument;
    Context *context = sample->context;
    const StudySource source = {sizeof source, "fuzz.yaml",
                                .text = text_decode(context, "fuzz.yaml", sample->bytes, sample->size)};
    const Study *study = study_read(context, &source);
    REQUIRE(study->count > 0);
    double *lanes = NEW(context, double, study_lane_count(study));
    study_fill(study, 0, 1, lanes, 1);
    study_fill(study, study->count - 1, 1, lanes, 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    return try_sample(read_study, bytes, size);
}
