/* Seeded random documents and queries over a small alphabet, so that they often meet. */
#pragma once

#include "base/buffer.h"

typedef struct {
    uint64_t state;
    Arena *arena;
} Random;

uint32_t random_below(Random *random, uint32_t limit);

static inline bool random_one_in(Random *random, uint32_t times) {
    return random_below(random, times) == 0;
}

/* One of the choices, which have a semicolon between them. */
const char *random_choice(Random *random, const char *choices);

/* A grammar is rules of the form "X=choice;choice", in which a capital in braces is a rule. The
 * first choice of each is taken once the text has grown long, and must lead to an end. */
typedef const char *const Grammar[];

/* A text from the rule S. */
const char *random_generate(Random *random, Grammar grammar, size_t length);

/* Elements a to e with ID `id`, IDREFS `r`, attributes x and y, text, comments and instructions. */
const char *random_xml(Random *random, size_t elements);

const char *random_json(Random *random, size_t values);

/* With `arrows` it has `=>`; without, it is XPath 1.0 on which libxml2 is right. */
const char *random_xpath(Random *random, bool arrows);

/* Long lists of siblings, and queries whose predicates look at those around each node. */
const char *random_wide_xml(Random *random);
const char *random_looping_xpath(Random *random);

const char *random_rpe(Random *random);
const char *random_jsonpath(Random *random);

/* For random_xml and random_records. It may well fail, on a value that is no number. */
const char *random_xquery(Random *random);

/* JSON with many objects named a, whose members b, c and d have one type or, now and then, any. */
const char *random_records(Random *random, size_t count);
