/* Any bytes are refused, or give a system: as an FMU's modelDescription.xml, and as an .ssd
 * beside part.fmu. */
#include "fmi/fmu.h"
#include "fuzz.h"
#include "model/wiring.h"
#include "ssp/ssp.h"

#include <stdio.h>

static void read_description(void *argument) {
    const Sample *sample = argument;
    Context *context = sample->context;
    const Xml *root =
        xml_parse(context, text_decode(context, "fuzz.xml", sample->bytes, sample->size), "fuzz.xml");
    const Fmu fmu = {xml_says(root, "fmiVersion", "2.0") ? 2 : 3, .description = root};
    BlackBox blackbox = {{"a", "", "", root->where}, .prefix = "a."};
    fmu_read_variables(context, &(FmuSource){.label = blackbox.label}, &fmu, &blackbox);
    System *system = system_create(context, blackbox.label);
    system_add_blackbox(system, &blackbox);
    system_add_blackbox_states(system, system->subsystems.items);
    REQUIRE(system->inputs.count == blackbox.inputs.count && system->outputs.count == blackbox.outputs.count);
}

static void read_structure(void *argument) {
    const Sample *sample = argument;
    FILE *file = fopen("fuzz.ssd", "w");
    REQUIRE(file && fwrite(sample->bytes, 1, sample->size, file) == sample->size && !fclose(file));
    Unpacker unpacker = {sample->context, .hash = HASH_START};
    REQUIRE(ssp_read(&unpacker, &(SspSource){.file = {"fuzz.ssd", .shown = "fuzz.ssd"}})->subsystems.count >
            0);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    try_sample(read_description, bytes, size);
    return try_sample(read_structure, bytes, size);
}
