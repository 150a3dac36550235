"""Prints the weights of kernels/phi/contour.h with their largest error, then the poles of pade.h.

Usage: python tools/fit-contour.py
"""

from math import comb, factorial

import numpy as np
from numpy.typing import NDArray

PHIS, STRIP = 5, 0.5
Complexes = NDArray[np.complex128]


def phi(k: int, z: Complexes) -> Complexes:
    near = np.where(abs(z) < 2, z, 0)
    series = sum(near**j / factorial(j + k) for j in range(40))
    closed = np.exp(z)
    for j in range(k):
        closed = (closed - 1 / factorial(j)) / z
    return np.where(abs(z) < 2, series, closed)


u = np.arange(8) + 0.5
nodes = 7.43 - 0.231 * u**2 + 2.45j * u
# The error is analytic in the strip, so it is largest on the edge.
along = np.concatenate([np.linspace(2 * STRIP, -30, 600), -np.geomspace(30, 1e7, 200)])
edge = np.concatenate([along + 1j * STRIP, 2 * STRIP + 1j * np.linspace(0, STRIP, 20)])
own, conjugate = 0.5 / (nodes - edge[:, None]), 0.5 / (nodes.conj() - edge[:, None])
basis = np.hstack([own + conjugate, 1j * (own - conjugate)])
for k in range(PHIS):
    wanted = phi(k, edge)
    fit = np.linalg.lstsq(np.vstack([basis.real, basis.imag]), np.r_[wanted.real, wanted.imag], rcond=0)[0]
    pairs = ", ".join(f"{{{re:.17g}, {im:.17g}}}" for re, im in fit.reshape(2, -1).T)
    print(f"{{{pairs}}}, /* {abs(basis @ fit - wanted).max() * factorial(k):.1e} */")

# Padé's approximant of exp of degrees 7 and 8. Newton's method polishes its poles in extended precision.
above, below = (
    np.poly1d([np.longdouble(sign**j * comb(degree, j) * factorial(15 - j)) for j in range(degree, -1, -1)])
    for sign, degree in ((1, 7), (-1, 8))
)
for pole in np.sort_complex(np.roots(below.coeffs.astype(float))).astype(np.clongdouble):
    polished = pole - below(pole) / below.deriv()(pole)
    weight = -2 * above(polished) / below.deriv()(polished)
    if pole.imag > 0:
        print(f"{{{polished.real:.17g}, {polished.imag:.17g}, {weight.real:.17g}, {weight.imag:.17g}}},")
