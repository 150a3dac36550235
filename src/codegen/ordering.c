#include "codegen/ordering.h"

#include <stdint.h>
#include <stdlib.h>

enum { FEWEST_BANDED = 4 };

static void set_bit(uint64_t *bits, int at) {
    bits[at / 64] |= (uint64_t)1 << at % 64;
}

static int count_common(const uint64_t *a, const uint64_t *b, int words) {
    int count = 0;
    for (int w = 0; w < words; w++) count += a[w] & b[w] ? __builtin_popcountll(a[w] & b[w]) : 0;
    return count;
}

IntList order_by_minimum_degree(Context *context, int rows, EntryList a) {
    const int words = rows / 64 + 1;
    uint64_t *neighbours = NEW(context, uint64_t, rows * words), *left = NEW(context, uint64_t, words);
    int *degrees = NEW(context, int, rows);
    IntList order = {0};
    for (int k = 0; k < a.count; k++) {
        set_bit(neighbours + a.items[k].row * words, a.items[k].column);
        set_bit(neighbours + a.items[k].column * words, a.items[k].row);
    }
    for (int i = 0; i < rows; i++) set_bit(left, i), set_bit(neighbours + i * words, i);
    for (int i = 0; i < rows; i++) degrees[i] = count_common(neighbours + i * words, left, words);
    while (order.count < rows) {
        int best = 0;
        for (int i = 1, least = degrees[0]; i < rows; i++) {
            if (degrees[i] < least) least = degrees[best = i];
        }
        APPEND(context, order, best);
        degrees[best] = rows + 1;
        left[best / 64] ^= (uint64_t)1 << best % 64;
        /* Its neighbours become each other's. */
        const uint64_t *own = neighbours + best * words;
        for (int at = 0; at < words; at++) {
            for (uint64_t bits = own[at] & left[at]; bits; bits &= bits - 1) {
                const int i = 64 * at + __builtin_ctzll(bits);
                for (int w = 0; w < words; w++) neighbours[i * words + w] |= own[w];
                degrees[i] = count_common(neighbours + i * words, left, words);
            }
        }
    }
    return order;
}

/* For each torn signal, those that it moves or is moved by, through signals that are not torn. */
static IntList *torn_neighbours(const Coupling *coupling) {
    Context *context = coupling->system->graph->context;
    const int signals = coupling->signals.count, first = signals - coupling->torn;
    IntList *moves = NEW(context, IntList, signals), *neighbours = NEW(context, IntList, coupling->torn),
            pending = {0};
    int *reached_from = NEW(context, int, signals);
    for (int k = 0; k < coupling->links.count; k++)
        APPEND(context, moves[coupling->links.items[k].from], coupling->links.items[k].to);
    for (int torn = 0; torn < coupling->torn; torn++) {
        for (APPEND(context, pending, first + torn); pending.count;) {
            const IntList next = moves[pending.items[--pending.count]];
            for (int k = 0; k < next.count; k++) {
                const int to = next.items[k];
                if (reached_from[to] == 1 + torn) continue;
                reached_from[to] = 1 + torn;
                APPEND(context, *(to < first ? &pending : &neighbours[torn]), to < first ? to : to - first);
                if (to >= first) APPEND(context, neighbours[to - first], torn);
            }
        }
    }
    return neighbours;
}

/* Appends all that `start` is connected to. `place` counts from 1, and is 0 for what has none yet. */
static void search_from(Context *context, const IntList *neighbours, int start, int *place, IntList *order) {
    place[start] = 1 + APPEND(context, *order, start);
    for (int at = order->count - 1; at < order->count; at++) {
        const IntList next = neighbours[order->items[at]];
        for (int k = 0; k < next.count; k++) {
            if (!place[next.items[k]]) place[next.items[k]] = 1 + APPEND(context, *order, next.items[k]);
        }
    }
}

TornBand torn_band(const Coupling *coupling) {
    Context *context = coupling->system->graph->context;
    const IntList *neighbours = torn_neighbours(coupling);
    int *place = NEW(context, int, coupling->torn);
    TornBand band = {0};
    for (int start = 0; start < coupling->torn; start++) {
        if (place[start]) continue;
        /* What one search reaches last is an end. */
        const int before = band.order.count;
        search_from(context, neighbours, start, place, &band.order);
        const int end = band.order.items[band.order.count - 1];
        while (band.order.count > before) place[band.order.items[--band.order.count]] = 0;
        search_from(context, neighbours, end, place, &band.order);
    }
    for (int i = 0; i < coupling->torn; i++) {
        for (int k = 0; k < neighbours[i].count; k++) {
            const int apart = abs(place[i] - place[neighbours[i].items[k]]);
            if (2 * apart + 1 > band.band) band.band = 2 * apart + 1;
        }
    }
    /* An inverse is the cheapest for one signal, and for a constant system that is no narrow band. */
    bool constant = true;
    for (int k = 0; k < coupling->system->subsystems.count; k++)
        constant &= coupling->subsystems[k].constant_gain || !coupling->subsystems[k].writes.count;
    if (coupling->torn < 2 || (constant && (band.band >= coupling->torn || coupling->torn < FEWEST_BANDED)))
        band.band = 0;
    return band;
}
