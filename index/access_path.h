/* The one interface of all access paths. The planner and the advisor know no other.
 *
 * An index's state is a struct in a region of its own, and a version in the sense of region.h.
 * Functions that take it as const are safe on any thread. Costs are in nodes visited. */
#pragma once

#include "base/json.h"
#include "graph/text_reader.h"
#include "index/piece.h"
#include "index/workload.h"

typedef struct AccessPath AccessPath;
typedef struct IndexSet IndexSet;

/* A piece of a query that an index is asked about. It is one of three things.
 *
 * A path, such as `//a/b`: `automaton` is set, and `pattern` too unless it is a regular path.
 *
 * A twig, such as `//a[b]/c`: `pattern` has conditions.
 *
 * A look-up, such as `//a/b[. = 5]`: `value` is set. Its answer may hold extra nodes, which pass
 * the test but match only the last steps of `pattern`. */
typedef struct {
    const Automaton *automaton;
    const NodeSet *origins; /* where a regular path starts; NULL if as its automaton says */
    const Pattern *pattern;
    const ValueTest *value;
    bool on_text;             /* the value test is on the text children of the pattern's nodes */
    bool wants_only_children; /* an index may answer only if no two of its nodes are siblings */
    NodeRange range;          /* the answer lies in it; it is all nodes if a reference is crossed */
    TextReader *text;
    const IndexSet *indexes; /* all of the collection's; index_set.h fills this in */
} Question;

typedef struct {
    double cost;      /* on the call, the cost to beat; on return, this index's cost */
    size_t count;     /* of the answer's nodes, or a bound on it */
    const void *work; /* what the estimate found that `answer` can use */
} Estimate;

typedef struct {
    const char *action; /* create, drop, promote or demote */
    Text target;
    Text reason;
} Change;

/* An index that the workload would gain from, or a new form of one. */
typedef struct {
    const AccessPath *path;
    Text target; /* with `type`, tells a path's indexes apart; empty where there is only one */
    const char *type;
    const void *plan;       /* for `build` */
    double benefit;         /* nodes that the workload need not visit */
    size_t bytes;           /* a guess */
    size_t freed_bytes;     /* what a `retune` would take out of the index that exists, at least */
    Text reason;            /* for creating it */
    VECTOR(Change) changes; /* to an index that exists; none leaves it as it is */
    VECTOR(const Demand *) served;
} Proposal;

typedef VECTOR(Proposal) ProposalList;

/* What proposals are made from. */
typedef struct {
    Arena *arena;
    const Graph *graph;
    const IndexSet *indexes;
    const Workload *workload;
} TuningInput;

/* Notes that the proposed index would save each of the demand's queries `saved` nodes. */
void proposal_serve(const TuningInput *input, Proposal *proposal, const Demand *demand,
                    double saved);

/* Adds to `proposals` those of `found` that serve frequent queries, or expensive ones however
 * rare, or that exist already. Their reason says that so many queries do `what`. */
void proposal_keep_worthwhile(const TuningInput *input, const ProposalList *found, const char *what,
                              ProposalList *proposals);

typedef enum {
    PATH_ALWAYS = 1,  /* every collection has it, outside the budget */
    PATH_UNTUNED = 2, /* it has an untuned form, which the first use builds */
    PATH_LINGERS = 4, /* it outlives a quiet spell */
} PathTrait;

struct AccessPath {
    const char *name;
    size_t state_size;
    unsigned traits;

    /* False if it cannot answer, or not for less than `estimate->cost`. */
    bool (*estimate)(const void *state, Walk *walk, const Question *question, Estimate *estimate);
    NodeParts (*answer)(const void *state, Walk *walk, const Question *question,
                        const Estimate *estimate);

    /* Fills a state of zeros. `plan` is NULL for the untuned form. Returns false if the index would
     * not pay. `previous` is NULL, or for an access path with `retune` the index that exists. The
     * new state then needs to hold only the pieces that `previous` lacks. */
    bool (*build)(void *state, IndexEdit *edit, const void *plan, const void *previous);
    /* May be NULL. Changes the index in place to follow the plan, in all but the pieces that
     * `build` made, which are loaded next. Writers wait meanwhile, so it must cost by the change.
     */
    void (*retune)(void *state, IndexEdit *edit, const void *plan);
    void (*update)(void *state, IndexEdit *edit, const GraphChange *change);

    /* `current` is the state of the path's first index, or NULL. */
    void (*propose)(const void *current, const TuningInput *input, ProposalList *proposals);

    /* An index is stored either as one image, by `save`, or in pieces. */
    void (*save)(const void *state, ImageWriter *writer);

    /* Fills a state of zeros; an `update` follows. False if it rests on labels that are gone. */
    bool (*load)(void *state, ImageReader *reader);

    PieceNames (*list_pieces)(const void *state, Arena *arena, const Graph *graph);
    void (*save_piece)(const void *state, uint32_t handle, ImageWriter *writer);
    /* Adds a piece, or replaces it, and brings it up to date. False if its labels are gone. */
    bool (*load_piece)(void *state, PieceReader *reader);

    /* Fails the task as damaged unless the index agrees with the data and with itself. */
    void (*verify)(const void *state, Walk *walk);

    /* Adds its members to an open object. */
    void (*describe)(const void *state, const Graph *graph, const IndexSet *indexes, Json *json);
};

/* All of them, in the order that the planner asks them, then NULL. */
extern const AccessPath *const access_paths[];

/* NULL if there is none of that name. */
const AccessPath *access_path_named(Text name);

/* For `verify`: fails unless `holds`. */
void access_path_require(const Walk *walk, bool holds, const char *invariant);
