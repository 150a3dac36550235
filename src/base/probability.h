/* The distribution functions behind sampling and confidence intervals. */
#ifndef SALVO_BASE_PROBABILITY_H
#define SALVO_BASE_PROBABILITY_H

double normal_cdf(double x);

/* Each for 0 < p < 1. */
double normal_quantile(double p);
/* The same but for the last bit, which a seed's sampled values must keep. */
double quick_normal_quantile(double p);
double beta_quantile(double p, double a, double b);
double student_quantile(double p, double freedom); /* for p above one half */

#endif
