/* The executor: the state of one run of a query, and its record of what served it. */
#pragma once

#include "index/words/word_query.h"
#include "query/algebra/expression.h"
#include "query/plan/planner.h"

/* A line of `explain`. */
typedef struct {
    const char *access; /* an access path's name */
    Text piece;
    size_t nodes;
} PlanStep;

/* A node on the namespace axis. The graph has none, so they get the ids after the graph's own, in
 * the order in which the query meets them. */
typedef struct {
    NodeId element;
    Label declaration; /* NO_LABEL for the `xml` prefix */
} NamespaceNode;

typedef struct Executor {
    Walk walk;      /* its arena is rewound after each turn of a loop over nodes */
    Arena *lasting; /* for what must outlive that */
    TextReader *text;
    Planner planner;

    bool explains;
    uint32_t used; /* a bit for each of access_paths that served */
    VECTOR(PlanStep) plan;

    TextList warnings;
    uint32_t lacks; /* a bit for each of those that came from executor_warn_of_lack */
    void (*warns)(void *context, Text warning); /* is told of each; may be NULL */
    void *warns_context;
    bool met_bad_number; /* an aggregate did, and has warned */

    Map numbered;      /* expression -> its number, for `memos` */
    Map memos;         /* an expression's number and a node -> its Memo */
    Map axis_caches;   /* step -> its AxisCache */
    Map namespace_ids; /* element and declaration -> id */
    VECTOR(NamespaceNode) namespace_nodes;
    Map regexes;
    VECTOR(WordSplitter *) splitters; /* one for each language */
    struct Memo *last_hub; /* of the rest of the path that last went through a reference, or NULL */
} Executor;

/* The executor ends with the task. */
Executor *executor_create(Task *task, const Graph *graph, const IndexSet *indexes);

/* Has the index answer the question that it made an offer for. */
NodeParts executor_accept(Executor *executor, const Offer *offer);
/* Adds a warning, unless it is there already or there are enough. */
void executor_warn(Executor *executor, const char *format, ...) PRINTF_LIKE(2, 3);

/* The same for a warning that no document has something, which a shard cannot know by itself. */
void executor_warn_of_lack(Executor *executor, const char *format, ...) PRINTF_LIKE(2, 3);

/* One step by plain traversal. */
NodeSet executor_walk(Executor *executor, NodeSet from, Axis axis, const LabelTest *test);
/* Notes, for `explain`, other work that plain traversal did. */
void executor_note_scan(Executor *executor, const char *what, size_t nodes);

/* The same for an index that was read directly. */
void executor_note_index(Executor *executor, const Index *index, size_t nodes);

/* The same for an operator such as a join, which is listed once however often it runs. */
void executor_note_operator(Executor *executor, const char *what, size_t items);

/* Parses a query for words, into the walk's arena. NULL if there is no stemmer for the language. */
const WordQuery *executor_words(Executor *executor, Text query, Text language);
