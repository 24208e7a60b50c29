/* A projection: the tree of the paths that one query can touch (Marian and Siméon, 2003).
 *
 * A document that lacks any of the other nodes gives that query the same answer. */
#pragma once

#include "base/buffer.h"

/* The root stands for the document node, and each child for the child elements of a name. */
typedef struct Projection {
    Text name;
    bool is_whole; /* all that is below these nodes is needed */
    struct Projection *parent;
    struct Projection *first_child;
    struct Projection *next_sibling;
} Projection;

/* NULL if it has no child of that name. */
static inline Projection *projection_child(const Projection *parent, Text name) {
    Projection *child = parent->first_child;
    while (child && !text_equal(child->name, name))
        child = child->next_sibling;
    return child;
}
