/* A one-sided power spectral density, as a few spectral lines of the same variance. */
#ifndef SALVO_STUDY_SPECTRUM_H
#define SALVO_STUDY_SPECTRUM_H

#include "base/context.h"

/* It is zero outside its frequencies, which are in Hz and never decrease. */
typedef struct {
    const double *frequencies, *densities;
    int count;
    bool logarithmic; /* straight on log-log axes between two points, where those can show both */
} Spectrum;

typedef struct {
    double frequency, variance;
} Line;
typedef LIST(Line) LineList;

/* Without the points at its ends that add no variance. Fewer than two are left if none does. */
Spectrum spectrum_trimmed(Spectrum spectrum);

/* Cuts the spectrum into `count` bands, and gives each band's variance to a line at its centroid. No band is
 * narrower than `spacing`; if that is too few, the higher ones widen in proportion to their frequency. */
LineList spectrum_lines(Context *context, const Spectrum *spectrum, int count, double spacing);

#endif
