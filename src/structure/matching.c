/* Matching by augmenting paths, and sorting by Tarjan's strongly connected components. Both keep their own
 * stacks, since a chain of equations may be very long. */
#include "structure/solve.h"

typedef struct {
    int equation, next; /* `next` indexes the equation's unknowns */
} Step;

typedef struct {
    Flat *flat;
    Matching *matching;
    int allowed; /* only the unknowns before this one may be matched */
    int *seen;   /* [unknown]: the search that last reached it */
    int search;
    LIST(Step) path;
    Location where;
} Search;

static int free_unknown(const Search *search, int equation) {
    const IntList uses = search->matching->uses[equation];
    spend(search->flat, uses.count, search->where);
    for (int i = 0; i < uses.count; i++) {
        if (uses.items[i] < search->allowed && search->matching->equation_of[uses.items[i]] < 0) {
            return uses.items[i];
        }
    }
    return -1;
}

/* Each equation on the path takes the unknown of the one after it; the last takes `unknown`. */
static void shift_along_path(Search *search, int unknown) {
    Matching *matching = search->matching;
    while (search->path.count) {
        const int equation = search->path.items[--search->path.count].equation,
                  freed = matching->unknown_of[equation];
        matching->unknown_of[equation] = unknown;
        matching->equation_of[unknown] = equation;
        unknown = freed;
    }
    /* Only now: what a failed search has seen leads nowhere until the matching changes. */
    search->search++;
}

static void augment(Search *search, int start, bool deep) {
    const Matching *matching = search->matching;
    search->path.count = 0;
    APPEND(search->flat->context, search->path, ((Step){start, 0}));
    while (search->path.count) {
        Step *step = &search->path.items[search->path.count - 1];
        const int spare = step->next ? -1 : free_unknown(search, step->equation);
        if (spare >= 0) {
            shift_along_path(search, spare);
        } else if (!deep || step->next == matching->uses[step->equation].count) {
            search->path.count--;
        } else {
            const int unknown = matching->uses[step->equation].items[step->next++];
            if (unknown >= search->allowed || search->seen[unknown] == search->search) continue;
            search->seen[unknown] = search->search;
            APPEND(search->flat->context, search->path, ((Step){matching->equation_of[unknown], 0}));
        }
    }
}

void match(Flat *flat, Matching *matching, int required, Location where) {
    matching->unknown_of = no_values(flat, matching->equation_count);
    matching->equation_of = no_values(flat, matching->unknown_count);
    Search search = {flat, matching, .seen = NEW(flat->context, int, matching->unknown_count),
                     .where = where};
    /* An unknown that is matched stays so. The required come first, and each time the easy choices. */
    for (int pass = 0; pass < 4; pass++) {
        search.allowed = pass < 2 ? required : matching->unknown_count;
        search.search++;
        for (int equation = 0; equation < matching->equation_count; equation++) {
            if (matching->unknown_of[equation] < 0) augment(&search, equation, pass % 2);
        }
    }
}

IntList sort_blocks(Flat *flat, const Matching *matching, IntList *ends) {
    Context *context = flat->context;
    const int count = matching->equation_count, placed = count + 1;
    int *number = NEW(context, int, count), *lowest = NEW(context, int, count), visited = 0;
    IntList order = {0};
    int *waiting = NEW(context, int, count), waiting_count = 0;
    Step *path = NEW(context, Step, count);
    for (int start = 0; start < count; start++) {
        int depth = number[start] ? 0 : 1;
        path[0] = (Step){start, 0};
        while (depth) {
            Step *step = &path[depth - 1];
            const int self = step->equation;
            if (!number[self]) {
                number[self] = lowest[self] = ++visited;
                waiting[waiting_count++] = self;
            }
            if (step->next < matching->uses[self].count) {
                const int other = matching->equation_of[matching->uses[self].items[step->next]];
                if (other >= 0 && !number[other]) {
                    path[depth++] = (Step){other, 0};
                    continue;
                }
                if (other >= 0 && lowest[other] < lowest[self]) lowest[self] = lowest[other];
                step->next++;
                continue;
            }
            depth--;
            if (lowest[self] != number[self]) continue;
            while (lowest[self] != placed) {
                lowest[waiting[--waiting_count]] = placed;
                APPEND(context, order, waiting[waiting_count]);
            }
            APPEND(context, *ends, order.count);
        }
    }
    return order;
}

IntList overdetermined_by(Flat *flat, const Matching *matching, IntList equations) {
    bool *seen = NEW(flat->context, bool, matching->unknown_count);
    IntList found = {0};
    for (int k = -equations.count; k < found.count; k++) {
        const IntList uses =
            matching->uses[k < 0 ? equations.items[~k] : matching->equation_of[found.items[k]]];
        for (int i = 0; i < uses.count; i++) {
            if (!seen[uses.items[i]]) APPEND(flat->context, found, uses.items[i]);
            seen[uses.items[i]] = true;
        }
    }
    return found;
}

IntList underdetermined_with(Flat *flat, const Matching *matching, int unknown) {
    IntList *used_in = NEW(flat->context, IntList, matching->unknown_count), found = {0};
    for (int equation = 0; equation < matching->equation_count; equation++) {
        const IntList uses = matching->uses[equation];
        for (int i = 0; i < uses.count; i++) APPEND(flat->context, used_in[uses.items[i]], equation);
    }
    bool *seen = NEW(flat->context, bool, matching->unknown_count);
    APPEND(flat->context, found, unknown);
    for (int k = 0; k < found.count; k++) {
        const IntList equations = used_in[found.items[k]];
        for (int i = 0; i < equations.count; i++) {
            const int other = matching->unknown_of[equations.items[i]];
            if (other < 0 || seen[other]) continue;
            seen[other] = true;
            APPEND(flat->context, found, other);
        }
    }
    return found;
}
