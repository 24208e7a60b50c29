/* The executor: what one run of a query works with, and the planner's record of it. */
#pragma once

#include "index/index_set.h"
#include "query/expression.h"

typedef struct {
    const char *access; /* an access path's name */
    Text piece;
    size_t nodes;
} PlanStep;

/* A node on the namespace axis. They have the ids after the graph's own, as they are met. */
typedef struct {
    NodeId element;
    Label declaration; /* NO_LABEL for the `xml` prefix */
} NamespaceNode;

typedef struct {
    Walk walk;      /* its arena is rewound after each node of a loop */
    Arena *lasting; /* for what must outlive that */
    const IndexSet *indexes;
    const AccessPath *only; /* to use wherever it can serve; NULL for the cheapest */
    TextReader *text;
    bool explains;
    uint32_t used; /* a bit for each of access_paths that served */
    VECTOR(PlanStep) plan;
    size_t loops;      /* how many loops over single nodes are running */
    Map numbered;      /* expression -> its number, for `memos` */
    Map memos;         /* an expression's number and a node -> its Memo */
    Map sideways;      /* step -> its Sideways */
    Map namespace_ids; /* element and declaration -> id */
    VECTOR(NamespaceNode) namespace_nodes;
    Map regexes;
} Executor;

/* The executor ends with the task. */
Executor *executor_create(Task *task, const Graph *graph, const IndexSet *indexes);

/* Whether anything but plain traversal may be used. */
bool executor_uses_indexes(const Executor *executor);

/* An index that offers to answer a question, and for how much. */
typedef struct {
    const Index *index; /* NULL if none does */
    Question question;
    Estimate estimate;
} Offer;

/* The cheapest offer below `to_beat`. A path that the query insists on need not beat it. */
Offer executor_ask(Executor *executor, Question question, double to_beat);

NodeParts executor_accept(Executor *executor, const Offer *offer);

/* One step by plain traversal. */
NodeSet executor_walk(Executor *executor, NodeSet from, Axis axis, const LabelTest *test);

/* Notes, for `explain`, work that plain traversal did. */
void executor_note_scan(Executor *executor, const char *what, size_t nodes);

/* Adds the member `plan`. */
void executor_write_plan(const Executor *executor, Json *json);
