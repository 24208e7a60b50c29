/* A test of a node's string value, with XPath's meaning. */
#pragma once

#include "graph/axis.h"
#include "graph/text_reader.h"
#include <stdatomic.h>

typedef enum {
    COMPARE_EQUAL,
    COMPARE_UNEQUAL,
    COMPARE_LESS,
    COMPARE_AT_MOST,
    COMPARE_GREATER,
    COMPARE_AT_LEAST
} Comparison;

typedef enum {
    VALUE_EQUALITY,
    VALUE_RANGE,
    VALUE_PREFIX,
    VALUE_SUBSTRING,
    VALUE_ORDER, /* of strings, by code points */
    VALUE_SUFFIX,
    VALUE_WORDS
} ValueTestType;

extern const char *const value_test_names[];

typedef struct ValueTest {
    ValueTestType type;
    Comparison comparison; /* of a range, an order, and equality, which may be turned round */
    double number;         /* of a range */
    const Text *texts; /* equality holds with any of them, and they are sorted; others have one */
    size_t text_count;

    /* NULL, or else a range also passes what XPath reads as no number, and sets this. XQuery has
     * to see those values: it takes `+5` for a number, and `n/a` for an error. */
    atomic_bool *met_other;

    const struct ValueTest *also;  /* the other bound of a range or an order, or NULL */
    const struct WordQuery *words; /* of VALUE_WORDS, which only its query's thread may test */
} ValueTest;

bool comparison_holds(Comparison comparison, double left, double right);

/* The comparison with its two sides exchanged. */
Comparison comparison_mirror(Comparison comparison);

bool value_test_accepts(const ValueTest *test, Text value);
bool value_test_passes(const ValueTest *test, TextReader *reader, NodeId node);

/* The nodes that pass. Many are shared out among the walk's helpers. */
NodeSet value_test_filter(Walk *walk, TextReader *reader, const ValueTest *test, NodeSet nodes);

/* What testing one node costs, in nodes visited. */
enum { VALUE_TEST_COST = 6 };
