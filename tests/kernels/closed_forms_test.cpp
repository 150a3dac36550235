// The kernels' numerical pieces, each alone against a closed form. They are compiled here for one lane.
#include "support/catch.hpp"

#include <complex>

// What the generator would say of a model: see kernels/model/generated.h.
#define ADAPTIVE 0
#define STAGED 1
#define UNROLLED 0
#define BLACKBOXES 0
#define STATES 12
#define SIGNALS 1
#define REDUCTIONS 0
#define DISCRETES 0
#define CONSTANTS 16
#define MOST_PROJECTIONS 12
#define MOST_SPARSE 12
#define MOST_CHAIN 12
#define MOST_SPARSE_FACTORS 144
#define MOST_STATES 12
#define MOST_DENSE 12
#define MOST_INPUTS 1
#define MOST_FACTORS 144
#define MOST_LINEARISATION 200

#pragma GCC diagnostic ignored "-Wunused-function"

// The kernels' types must not meet those of other tests.
namespace {

#include "linalg/band_lu.h"
#include "linalg/dense_lu.h"
#include "ode/integrate.h"
#include "phi/projections.h"
#include "phi/stehfest.h"

using Vector = std::vector<double>;
using Wide = std::complex<long double>;

// By its series near zero, and else by its recurrence from exp.
Wide phi(int k, Wide z) {
    Wide value = 0, term = 1 / std::tgamma(k + 1.0L);
    if (std::abs(z) > 1) return k ? (phi(k - 1, z) - 1 / std::tgamma(k + 0.0L)) / z : std::exp(z);
    for (int j = 1; j < 30; term *= z / static_cast<long double>(k + j++)) value += term;
    return value;
}

// der(x) = A x and y = x[0], for an A that is given by rows. Its factors are a chain's, or else full.
struct Linear {
    Linear(int n, const Vector &a, bool chain) {
        std::map<std::pair<int, int>, int> entry_at;
        for (int i = 0; i < n; i++) {
            order.push_back(i);
            row_start.push_back(static_cast<int>(column.size()));
            for (int j = 0; j < n; j++) {
                if (chain && std::abs(i - j) > 1) continue;
                if (i == j) diagonal.push_back(static_cast<int>(column.size()));
                if (a[i * n + j] != 0) {
                    entry_at[{i, j}] = static_cast<int>(entries.size());
                    entries.push_back({i, j});
                    jacobian.push_back(a[i * n + j]);
                    of_entry.push_back(static_cast<int>(column.size()));
                }
                column.push_back(j);
            }
        }
        row_start.push_back(static_cast<int>(column.size()));
        for (const Entry &entry : entries) {
            const auto across = entry_at.find({entry.column, entry.row});
            transposed.push_back(across == entry_at.end() ? -1 : across->second);
        }
        const int count = static_cast<int>(entries.size());
        entries.push_back({n, 0});
        jacobian.push_back(1);
        subsystem.states = n;
        subsystem.outputs = 1;
        subsystem.entries = entries.data();
        subsystem.a = {0, count};
        subsystem.c = {count, count + 1};
        subsystem.factors = {order.data(),  row_start.data(), diagonal.data(),
                             column.data(), of_entry.data(),  transposed.data(),
                             chain};
    }

    std::vector<Entry> entries;
    std::vector<int> order, row_start, diagonal, column, of_entry, transposed;
    Vector jacobian;
    Subsystem subsystem{};
};

// The second difference, whose eigenvectors are sines.
Vector rod(int n, double rate) {
    Vector a(n * n);
    for (int i = 0; i < n; i++) {
        a[i * n + i] = -2 * rate;
        if (i) a[i * n + i - 1] = a[(i - 1) * n + i] = rate;
    }
    return a;
}

// The largest error in `found`, which is [PHIS][n], as the first row of h phi_k(h rod).
double rod_error(int n, double rate, double h, const Vector &found) {
    double worst = 0;
    for (int i = 0; i < PHIS * n; i++) {
        long double exact = 0;
        for (int mode = 1; mode <= n; mode++) {
            const long double angle = std::acos(-1.0L) * mode / (n + 1);
            exact += phi(i / n, h * rate * (2 * std::cos(angle) - 2)).real() * std::sin(angle) *
                     std::sin(angle * (i % n + 1));
        }
        const double error = std::fabs(found[i] / h - static_cast<double>(exact * 2 / (n + 1)));
        worst = std::isnan(error) ? INFINITY : std::fmax(worst, error);
    }
    return worst;
}

Vector times(const Vector &a, const Vector &x) {
    Vector product(x.size());
    for (size_t i = 0; i < a.size(); i++) product[i / x.size()] += a[i] * x[i % x.size()];
    return product;
}

// der(x) = u - x^2 + cos(t) + (2 + sin(t))^2 - t^3 has the solution x = 2 + sin(t), if u = t^3.
void riccati(const real *, real t, const real *x, const real *u, real *out) {
    out[0] = u[0] - x[0] * x[0] + std::cos(t) + std::pow(2 + std::sin(t), 2) - t * t * t;
}

void riccati_linearised(const real *p, real t, const real *x, const real *u, real *out) {
    riccati(p, t, x, u, out);
    out[1] = -2 * x[0];
    out[2] = 1;
    out[3] = 2 * (2 + std::sin(t)) * std::cos(t) - std::sin(t) - 3 * t * t;
}

const Entry scalar_entries[] = {{0, 0}, {0, 1}, {0, 2}};
const int scalar_indexes[] = {0, 1};
const double nominal = 1;

Subsystem scalar_subsystem() {
    Subsystem subsystem{};
    subsystem.states = subsystem.inputs = 1;
    subsystem.derivative = riccati;
    subsystem.linearise = riccati_linearised;
    subsystem.entries = scalar_entries;
    subsystem.a = {0, 1}, subsystem.b = {1, 2}, subsystem.f_t = {2, 3};
    subsystem.factors = {scalar_indexes, scalar_indexes, scalar_indexes, scalar_indexes,
                         scalar_indexes, scalar_indexes, false};
    return subsystem;
}

// From t = 0 to 2, with u = t^3.
Flow cubic_flow() {
    Flow flow{};
    flow.p = &nominal;
    flow.h = 2;
    flow.u[0] = {{0, 0, 0, 8}};
    flow.tolerances.atol = 1;
    return flow;
}

} // namespace

TEST_CASE("the phi-functions of a damped rotation are those of its eigenvalue, from tiny to stiff") {
    const double h = GENERATE(1e-9, 0.01, 0.3, 5.0, 300.0), damping = GENERATE(0.0, -3.0, 0.01);
    const Linear linear(2, {damping, 2, -2, damping}, false);
    Vector w(PHIS * 4), projections(PHIS * 2), scratch(EXPONENTIAL_SCRATCH(2, 1));
    exponentials(&linear.subsystem, linear.jacobian.data(), h, true, w.data(), scratch.data());
    projected_exponentials(&linear.subsystem, linear.jacobian.data(), h, true, projections.data(),
                           scratch.data());
    for (int k = 0; k < PHIS; k++) {
        const std::complex<double> exact(phi(k, Wide(damping, 2) * static_cast<long double>(h)));
        const Vector matrix = {exact.real(), exact.imag(), -exact.imag(), exact.real()};
        const double tolerance = 2e-15 * (1 + h) * std::fmax(std::abs(exact), 1);
        CAPTURE(h, damping, k);
        for (int i = 0; i < 4; i++) CHECK_THAT(w[4 * k + i] / h, WithinAbs(matrix[i], tolerance));
        for (int i = 0; i < 2; i++) CHECK_THAT(projections[2 * k + i] / h, WithinAbs(matrix[i], tolerance));
    }
}

TEST_CASE(
    "the series, both contour integrals, Pade's approximant and Stehfest's sum give a rod's phi-functions") {
    const int n = 12;
    const double h = 0.1, rate = GENERATE(0.5, 4.0, 30.0, 1e6);
    const Linear chain(n, rod(n, rate), true), sparse(n, rod(n, rate), false);
    const double *jacobian = chain.jacobian.data();
    Vector found(PHIS * n), around_chain(found), around(found), scratch(EXPONENTIAL_SCRATCH(n, 1));
    CAPTURE(rate);
    project_by_series(&chain.subsystem, jacobian, h, true, found.data(), scratch.data());
    CHECK(rod_error(n, rate, h, found) < 1e-14);
    found.assign(found.size(), 0);
    stehfest_projections(&chain.subsystem, jacobian, h, true, found.data(), scratch.data());
    CHECK(rod_error(n, rate, h, found) < 1e-3); // twelve terms give three or four digits
    const bool stiff = rate > 10;
    REQUIRE(integrate_around(&chain.subsystem, jacobian, h, true, around_chain.data()) == stiff);
    REQUIRE(integrate_around(&sparse.subsystem, jacobian, h, true, around.data()) == stiff);
    if (stiff) CHECK(std::fmax(rod_error(n, rate, h, around_chain), rod_error(n, rate, h, around)) < 1e-10);
    project_in_pieces(&chain.subsystem, jacobian, h, std::pow(4 * rate * h, 2), true, found.data());
    CHECK(rod_error(n, rate, h, found) < 1e-10);
}

TEST_CASE("the contour is declined for a stiff system that swings or grows") {
    const Vector a = GENERATE(Vector{-30, 50, -50, -30}, Vector{-30, 1, 1, 30});
    const Linear linear(2, a, GENERATE(true, false));
    Vector sums(PHIS * 2);
    CHECK_FALSE(integrate_around(&linear.subsystem, linear.jacobian.data(), 1, true, sums.data()));
}

TEST_CASE("Pade's approximant in pieces gives the phi-functions of modes that swing, die or grow") {
    const Wide z =
        GENERATE(Wide(0, 3), Wide(0, 30), Wide(-1, 300), Wide(-40, 50), Wide(-1e9, 1e8), Wide(9, 4));
    const double re = static_cast<double>(z.real()), im = static_cast<double>(z.imag());
    Linear linear(2, {re, im, -im, re}, GENERATE(true, false));
    linear.subsystem.factors.is_sparse = true;
    Vector found(PHIS * 2);
    projected_exponentials(&linear.subsystem, linear.jacobian.data(), 1, true, found.data(), nullptr);
    for (int k = 0; k < PHIS; k++) {
        const std::complex<double> exact(phi(k, z));
        CAPTURE(re, im, k);
        CHECK(std::abs(std::complex<double>(found[2 * k], found[2 * k + 1]) - exact) <
              1e-10 * std::fmax(std::abs(exact), 1));
    }
}

TEST_CASE("the band LU pivots, and finds a singular matrix") {
    enum { N = 9, HALF = 2 };
    const bool singular = GENERATE(false, true);
    Vector a(N * N), solution(N), entries(N * BAND_WIDTH(HALF)), scales(N), scratch(N);
    bool exchanges[N * HALF];
    const BandLu lu = {N, HALF, entries.data(), scales.data(), exchanges};
    for (int i = 0; i < N; i++) {
        solution[i] = i - 2.5;
        for (int j = std::max(i - HALF, 0); j < std::min<int>(i + HALF + 1, N); j++) {
            // No diagonal, and rows of very different units; or rows that sum to zero.
            a[i * N + j] += i == j ? 0 : std::sin(1 + i + 3 * j * j) * std::pow(1e9, i % 3);
            if (singular && i != j) a[i * N + i] -= a[i * N + j];
        }
        for (int j = std::max(i - HALF, 0); j < std::min<int>(i + HALF + 1, N); j++)
            *band_entry(&lu, i, j) = a[i * N + j];
    }
    Vector x = times(a, solution);
    REQUIRE(band_factorise(&lu, scratch.data()) == singular);
    band_solve(&lu, x.data());
    for (int i = 0; i < N && !singular; i++) CHECK_THAT(x[i], WithinRel(solution[i], 1e-12));
}

TEST_CASE("the sparse LU solves shifted systems, on a chain and with fill-in") {
    const bool chain = GENERATE(true, false);
    const Vector a = chain ? Vector{-1, 2, 0, 0, 3, -4, 5, 0, 0, -6, 0, 7, 0, 0, 8, -9}
                           : Vector{-1, 2, 3, 4, 5, -6, 0, 0, 7, 0, 0, 0, -8, 0, 0, -9};
    const Linear linear(4, a, chain);
    const Vector solution = {1, -2, 3, 0.5};
    Vector x = times(a, solution), lu(16), row(4);
    for (int i = 0; i < 4; i++) x[i] = 20 * solution[i] - x[i];
    sparse_factorise(&linear.subsystem, linear.jacobian.data(), 20, lu.data(), row.data());
    sparse_solve(&linear.subsystem, lu.data(), x.data());
    for (int i = 0; i < 4; i++) CHECK_THAT(x[i], WithinRel(solution[i], 1e-14));
}

TEST_CASE("the dense LU and the small inverses pivot, and the inverses find a singular matrix") {
    const Vector a = GENERATE(Vector{4}, Vector{0, 2, 3, 1}, Vector{1e-18, 2, 1, 1, 1, 0, 3e6, 0, 1e6},
                              Vector{0, 0, 1, 2, 0, 3, 0, 1, 5, 1, 0, 0, 1, 0, 2, 0});
    const int n = static_cast<int>(std::sqrt(a.size()));
    Vector solution = {1, -2, 3, 0.5}, destroyed = a, inverse(a.size()), by_columns(2 * a.size());
    solution.resize(n);
    REQUIRE_FALSE(invert(n, destroyed.data(), inverse.data()));
    const Vector right = times(a, solution), by_inverse = times(inverse, right);

    // The second matrix of a batch.
    for (int i = 0; i < n * n; i++) by_columns[n * n + i] = a[i % n * n + i / n];
    Vector x(n);
    x.insert(x.end(), right.begin(), right.end());
    std::vector<int> pivots(2 * n);
    Launch launch{};
    launch.systems = {2, n, by_columns.data(), x.data(), pivots.data()};
    kernel_factorise(&launch, 1);
    kernel_solve(&launch, 1);
    for (int i = 0; i < n; i++) {
        CHECK_THAT(by_inverse[i], WithinRel(solution[i], 1e-14));
        CHECK_THAT(x[n + i], WithinRel(solution[i], 1e-14));
    }
    destroyed = a;
    for (int j = 0; j < n; j++) destroyed[j] = n > 1 ? 2 * a[n + j] : 0;
    CHECK(invert(n, destroyed.data(), inverse.data()));
}

TEST_CASE("a Hermite input is any cubic with its ends, and on a fresh start any quadratic") {
    const bool fresh = GENERATE(false, true);
    const double cube = fresh ? 0 : 7;
    auto value = [&](double s) { return 2 - 3 * s + 5 * s * s + cube * s * s * s; };
    auto slope = [&](double s) { return -3 + 10 * s + 3 * cube * s * s; };
    const Basis basis = hermite_basis(fresh);
    const Cubic u = hermite_cubic(&basis, value(0), fresh ? 0 : slope(0), {value(1) - value(0), slope(1)});
    const Cubic first_quarter = shortened_cubic(&u, 0.25);
    for (const double s : {0.0, 0.25, 0.5, 1.0}) {
        CHECK(cubic_value(&u, s) == value(s));
        CHECK(cubic_slope(&u, s) == slope(s));
        CHECK(cubic_value(&first_quarter, s) == value(s / 4));
    }
}

TEST_CASE("Dormand-Prince and Rodas5P have order 5, and their error estimates order 4") {
    const bool implicit = GENERATE(false, true);
    const Subsystem subsystem = scalar_subsystem();
    const Flow flow = cubic_flow();
    // The error of one step from the exact solution, and its estimate. Each is of one order more.
    auto errors = [&](double ds) {
        const double s = 0.25, x = 2 + std::sin(2 * s), f = std::cos(2 * s);
        Trial trial;
        if (implicit) rosenbrock(&subsystem, &flow, s, ds, &x, &trial);
        if (!implicit) runge_kutta(&subsystem, &flow, s, ds, &x, &f, &trial);
        CHECK_THAT(trial.f[0], WithinAbs(std::cos(2 * (s + ds)), 1e-7));
        return Vector{std::fabs(trial.x[0] - 2 - std::sin(2 * (s + ds))), std::sqrt(trial.error)};
    };
    const Vector coarse = errors(0.01), fine = errors(0.005);
    CAPTURE(implicit, coarse, fine);
    CHECK_THAT(std::log2(coarse[0] / fine[0]), WithinAbs(6, 0.2));
    CHECK_THAT(std::log2(coarse[1] / fine[1]), WithinAbs(5, 0.2));
}

TEST_CASE("the exact integrator is exact for a linear equation with a cubic input and a ramp") {
    // der(x) = -k x + u + 5 t is solved by a cubic, plus a decay.
    const double k = GENERATE(0.5, 3.0, 1e7);
    auto cubic = [&](double t) {
        return t * t * t / k - 3 * t * t / (k * k) + 6 * t / std::pow(k, 3) - 6 / std::pow(k, 4) +
               5 * (t / k - 1 / (k * k));
    };
    const Subsystem subsystem = scalar_subsystem();
    const Flow flow = cubic_flow();
    const Vector linearisation = {-k, -k, 1, 5};
    Vector w(PHIS), scratch(EXPONENTIAL_SCRATCH(1, 0));
    double x = 1;
    exponentials(&subsystem, linearisation.data() + 1, flow.h, true, w.data(), scratch.data());
    integrate_exactly(&subsystem, &flow, linearisation.data(), w.data(), &x);
    CHECK_THAT(x, WithinAbs(cubic(2) + (1 - cubic(0)) * std::exp(-2 * k), 1e-13));
}
