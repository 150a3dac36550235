/* The experiments of a probe. Each may crash, and writes a finding only once it is sure. */
#ifndef SALVO_BLACKBOX_EXPERIMENTS_H
#define SALVO_BLACKBOX_EXPERIMENTS_H

#include "blackbox/journal.h"
#include "blackbox/probe.h"

typedef struct {
    Context *context;
    const BlackBox *blackbox;
    Interface interface;
    const Trial *trial;
    Abilities seen;
    bool is_loaded;                  /* the binary has been, so what fails from here on is the model */
    bool is_cautious, needs_caution; /* see Instantiation */
    Remarks remarks;
} Bench;

void try_running(Bench *bench);
/* These need a black box that runs, and the last four Co-Simulation. */
void try_linearising(Bench *bench);
void try_refreshing(Bench *bench);
void try_output_slopes(Bench *bench);
void try_polynomials(Bench *bench);
void try_rolling_back(Bench *bench);

#endif
