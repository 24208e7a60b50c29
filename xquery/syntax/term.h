/* The tree of a query.
 *
 * One struct serves for every expression and clause, so that a pass which cares about a few kinds
 * can walk all the others by their operands. The parser builds the tree, and the passes in
 * compile/ change it in place. */
#pragma once

#include "query/algebra/expression.h"
#include "xquery/types/sequence_type.h"

/* Each comment lists the operands. */
typedef enum {
    TERM_LITERAL,
    TERM_VARIABLE, /* also `.`, since the focus is a variable without a name */
    TERM_POSITION, /* of the focus in `variable` */
    TERM_LAST,
    TERM_NO_FOCUS, /* `.` within a function, which is an error once it is reached */
    TERM_ROOT,     /* the focus */
    TERM_SEQUENCE, /* its parts */
    TERM_RANGE,
    TERM_ARITHMETIC,      /* `detail` is an Operation */
    TERM_SIGN,            /* `detail` is true for a minus */
    TERM_COMPARE_VALUES,  /* `detail` is a Comparison, in these three */
    TERM_COMPARE_GENERAL, /* `=` and the like */
    TERM_COMPARE_NODES,
    TERM_AND,
    TERM_OR,
    TERM_UNION,
    TERM_INTERSECT,
    TERM_EXCEPT,
    TERM_IF,         /* the condition and both branches */
    TERM_SWITCH,     /* the value, then cases; the last is the default */
    TERM_TYPESWITCH, /* the same */
    TERM_CASE,       /* a switch's values, then the result */
    TERM_TRY,        /* the body, then catches */
    TERM_CATCH,      /* the result; `variables` are $err:code and the others */
    TERM_INSTANCE,
    TERM_TREAT,
    TERM_CAST,
    TERM_CASTABLE,
    TERM_STEP,         /* the nodes to start from; `detail` is an Axis and `type` the node test */
    TERM_PATH,         /* a/b for any b, with a's items as the focus `variable` */
    TERM_MAP_EACH,     /* a!b, likewise */
    TERM_FILTER,       /* the items, then predicates on `variables`; `detail` is a Counting */
    TERM_CALL,         /* the arguments; the binder makes it one of the next three */
    TERM_BUILTIN,      /* `detail` is its place among its variable's `totals`, from 1, or 0 */
    TERM_ROUTINE,      /* `detail` is true for a tail call */
    TERM_DYNAMIC_CALL, /* the function, then the arguments */
    TERM_PLACEHOLDER,
    TERM_FUNCTION_NAME, /* `detail` is the arity */
    TERM_FUNCTION,      /* an inline one: the values of the variables that it captures */
    TERM_MAP,           /* keys and values in turn */
    TERM_SQUARE_ARRAY,
    TERM_CURLY_ARRAY,
    TERM_LOOKUP,    /* the maps or arrays, then the keys unless it is ?* */
    TERM_TEMPLATE,  /* the parts of an attribute's value or of a string constructor */
    TERM_CONSTRUCT, /* the name if it is computed, then content; `detail` is a NodeKind */
    TERM_FLWOR,     /* clauses, then the result */
    CLAUSE_FOR,     /* `variables` has the positional one; `detail` is true if it allows empty */
    CLAUSE_LET,
    CLAUSE_WHERE,
    CLAUSE_COUNT,
    CLAUSE_WINDOW, /* the items, the start and any end; `detail` has WindowFlags */
    CLAUSE_GROUP,  /* keys, then members; with `detail`, each reads a tuple_table.h */
    CLAUSE_ORDER,  /* keys; `variables` are those that it carries along */
    TERM_KEY,      /* its value; `detail` has KeyFlags. A grouping key is bound to `variable` */
    TERM_MEMBERS,  /* a value of each tuple; those of a group are bound to `variable` */

    /* Only the rewrites make these. */
    TERM_STORED_PATH, /* the start, then the same steps from `variable` for constructed nodes */
    TERM_MEMO,        /* what it remembers */
} TermKind;

/* How a filter counts positions. Only one that never does has several predicates. */
typedef enum { COUNT_FORWARDS, COUNT_BACKWARDS, COUNT_BY_PARENT, COUNT_NEVER } Counting;

typedef enum { WINDOW_SLIDES = 1, WINDOW_NEEDS_END = 2 } WindowFlags;

/* A window's `variables` are these for its start, and then for its end. Any may be NULL. */
enum { WINDOW_ITEM, WINDOW_POSITION, WINDOW_PREVIOUS, WINDOW_NEXT, WINDOW_VARIABLES };

typedef enum { KEY_DESCENDS = 1, KEY_EMPTY_GREATEST = 2 } KeyFlags;

typedef struct Term Term;
typedef struct Routine Routine;
typedef VECTOR(Term *) Terms;

typedef struct {
    QName name; /* its local name is empty for a focus */
    size_t at;
    SequenceType *type; /* may be NULL */

    bool is_global;
    bool is_external;
    Routine *initial; /* a global's value, or its default; may be NULL */

    uint32_t slot;   /* in its routine's frame, or among the globals */
    uint32_t level;  /* how many variables of its routine are in scope around it */
    size_t uses;     /* the terms that read it */
    size_t counts;   /* those of them that are all the argument of count() */
    bool is_placed;  /* position() is asked of this focus */
    bool is_sized;   /* last() is */
    bool is_single;  /* it is always one item */
    bool is_count;   /* the rewrites have made it hold the count of its value */
    bool is_members; /* of a group */
    bool is_first;   /* of those members, only the first is kept */
    Terms totals; /* the calls, such as sum($e/price), that a batch can work out for all groups */
    Term *value;  /* of a `let` */
    Term *alias;  /* what the rewrites put in its place, or NULL */
} Variable;

typedef VECTOR(Variable *) Variables;

/* A set of the variables in scope, with a bit for each level. The last bit stands for all deeper
 * levels, and a term that has it is left where it is. */
typedef uint64_t Levels;

/* Where a value is remembered, and what makes it stale. */
typedef struct {
    const Variable *keeper; /* NULL if nothing is remembered */
    const Variable *anchor; /* the innermost variable that the value depends on, or NULL */
    const Variable *rooted; /* a focus further in, of which it needs only the root, or NULL */
} MemoPlace;

struct Term {
    TermKind kind;
    int detail;
    size_t at; /* in the query */
    Terms operands;
    QName name;
    Variable *variable;
    Variables variables;
    SequenceType *type;
    bool is_direct;   /* a constructor that is written as XML */
    bool is_computed; /* a constructor whose name is its first operand */

    union {
        Sequence literal;
        Collation collation;            /* of a key */
        const Binding *declared;        /* by an element's constructor, and those around it */
        Routine *routine;               /* that it calls, names or defines */
        const struct Closure *function; /* the built-in one that it calls */
        Expression *path; /* of a step or a stored path; NULL if the engine lacks the step */
        struct Shortcuts *shortcuts; /* of a filter; may be NULL */
    };

    /* From the binder. */
    const Binding *scope; /* the namespaces in force */
    uint32_t level;       /* how many variables of its routine are in scope */

    /* From the rewrites. */
    Levels uses;     /* the variables whose values it depends on */
    Levels roots;    /* the foci of which it needs the root */
    bool constructs; /* each evaluation may make new nodes */
    bool calls;      /* a function that the query defines, so its cost has no bound */

    size_t advisory; /* a filter's last predicates, which may narrow it and are tested later */
    MemoPlace memo;
};

Term *term_new(Arena *arena, TermKind kind, size_t at);

static inline void term_add(Arena *arena, Term *term, Term *operand) {
    VECTOR_PUSH(arena, &term->operands, operand);
}

/* With one operand, or two unless `second` is NULL. */
Term *term_of(Arena *arena, TermKind kind, size_t at, Term *first, Term *second);

Term *term_literal(Arena *arena, size_t at, Sequence value);

/* A call of the standard's function of that name, with one argument. */
Term *term_call(Arena *arena, const char *function, Term *argument);

static inline Term *term_operand(const Term *term, size_t at) {
    assert(at < term->operands.count);
    return term->operands.items[at];
}

static inline Term *term_last(const Term *term) {
    return term_operand(term, term->operands.count - 1);
}

static inline bool term_is_variable(const Term *term, const Variable *variable) {
    return term->kind == TERM_VARIABLE && term->variable == variable;
}

/* Whether it constructs a map or an array. */
static inline bool term_builds_container(const Term *term) {
    return term->kind >= TERM_MAP && term->kind <= TERM_CURLY_ARRAY;
}

/* Whether it is a literal of one item, and of that type. */
static inline bool term_is_literal(const Term *term, ItemType type) {
    return term->kind == TERM_LITERAL && term->literal.form == SEQUENCE_ONE &&
           term->literal.one.type == type;
}
