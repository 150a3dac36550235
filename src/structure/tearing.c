#include "structure/tearing.h"

#include <string.h>

typedef struct {
    IntList *next; /* [node] */
    int nodes;
    int *stack;
} Successors;

static Successors successors_of(Context *context, int nodes, EdgeList edges) {
    Successors graph = {NEW(context, IntList, nodes), nodes, NEW(context, int, nodes + 1)};
    for (int k = 0; k < edges.count; k++) APPEND(context, graph.next[edges.items[k].from], edges.items[k].to);
    return graph;
}

/* Marks the nodes that one edge or more leads to from `start`, without passing through a marked one. */
static void spread(const Successors *graph, int start, bool *marked) {
    int depth = 0;
    graph->stack[depth++] = start;
    while (depth) {
        const IntList next = graph->next[graph->stack[--depth]];
        for (int k = 0; k < next.count; k++) {
            if (!marked[next.items[k]]) graph->stack[depth++] = next.items[k];
            marked[next.items[k]] = true;
        }
    }
}

int *cycle_groups(Context *context, int nodes, EdgeList edges) {
    const Successors graph = successors_of(context, nodes, edges);
    bool *reaches = NEW(context, bool, (size_t)nodes *(size_t)nodes);
    int *groups = NEW(context, int, nodes);
    for (int i = 0; i < nodes; i++) {
        spread(&graph, i, reaches + i * nodes);
        groups[i] = -1;
        for (int j = i; j >= 0; j--) {
            if (reaches[i * nodes + j] && reaches[j * nodes + i]) groups[i] = j;
        }
    }
    return groups;
}

/* The remaining node to tear: one that feeds itself, else the one with the most paths through it. -1 if
 * none is on a cycle. A node that is found to be on none is never looked at again. */
static int next_to_tear(const Successors *graph, EdgeList edges, const bool *torn, bool *innocent,
                        bool *marked, int *degrees) {
    const int nodes = graph->nodes;
    int *in = memset(degrees, 0, 2 * (size_t)nodes * sizeof *degrees), *out = in + nodes;
    for (int k = 0; k < edges.count; k++) {
        const Edge edge = edges.items[k];
        if (torn[edge.from] || torn[edge.to] || innocent[edge.from] || innocent[edge.to]) continue;
        if (edge.from == edge.to) return edge.from;
        in[edge.to]++;
        out[edge.from]++;
    }
    for (;;) {
        int best = -1;
        for (int i = 0; i < nodes; i++) {
            if (!innocent[i] && in[i] * out[i] > (best < 0 ? 0 : in[best] * out[best])) best = i;
        }
        if (best < 0) return -1;
        memcpy(marked, torn, (size_t)nodes * sizeof *marked);
        spread(graph, best, marked);
        if (marked[best]) return best;
        innocent[best] = true;
    }
}

Tearing tear(Context *context, int nodes, EdgeList edges) {
    const Successors graph = successors_of(context, nodes, edges);
    Tearing tearing = {NEW(context, int, nodes), 0};
    bool *torn = NEW(context, bool, nodes), *innocent = NEW(context, bool, nodes),
         *marked = NEW(context, bool, nodes);
    int *degrees = NEW(context, int, 2 * nodes), *waiting = NEW(context, int, nodes);
    for (int node; (node = next_to_tear(&graph, edges, torn, innocent, marked, degrees)) >= 0;) {
        torn[node] = true;
        tearing.order[nodes - ++tearing.torn] = node;
    }

    int placed = 0;
    for (int k = 0; k < edges.count; k++) waiting[edges.items[k].to] += !torn[edges.items[k].from];
    for (int i = 0; i < nodes; i++) {
        if (!torn[i] && !waiting[i]) tearing.order[placed++] = i;
    }
    for (int done = 0; done < placed; done++) {
        const IntList next = graph.next[tearing.order[done]];
        for (int k = 0; k < next.count; k++) {
            if (!--waiting[next.items[k]] && !torn[next.items[k]]) tearing.order[placed++] = next.items[k];
        }
    }
    return tearing;
}
