/* A forward-and-backward index, cut down to what one branching pattern needs.
 *
 * Forwards, nodes are refined by what lies below them, but only along the pairs of labels that the
 * pattern's conditions step between, and only as deep as those go. Backwards, the nodes that have a
 * label of the pattern's own steps are refined by their nearest such ancestor. Any pattern within
 * that scope is answered on the classes alone. Only the last label's classes keep extents. */
#pragma once

#include "base/versioned/table.h"
#include "index/match.h"
#include "index/refinement.h"

extern const AccessPath fb_path;

/* A query looks at every class, so with more classes than this the joins that it replaces are as
 * fast. Deeper conditions nearly always lead there. */
enum { FB_MOST_DEPTH = 8, FB_MOST_CLASSES = 1 << 13 };

typedef enum { REACH_CHILD, REACH_DESCENDANT } Reach;

typedef enum { ROLE_TESTED = 1, ROLE_STEP = 2, ROLE_PLACED = 4, ROLE_LAST = 8 } FbRole;

typedef enum { PLACE_CHILD = 1, PLACE_FIRST = 2, PLACE_LAST = 4 } FbPlace;

typedef struct {
    uint32_t above;   /* the backward class of the nearest ancestor that has one, or NO_ENTRY */
    uint32_t forward; /* its forward class */
    uint32_t place;   /* FbPlace bits; PLACE_CHILD is of that ancestor, or of the root */
} FbKey;

typedef struct {
    PairSet roles; /* label -> an FbRole, for each that it has */
    PairSet edges; /* label -> an arc of a label and a Reach */
    uint32_t depth;
    NodeId covered;
    bool overgrown; /* the data has too many classes for it to pay, so it serves no more */
    Dictionary forward;
    COLUMN(Label) labels; /* of the forward classes */
    Dictionary backward;  /* of FbKey */
    Table extents;        /* of the backward classes */
} Fb;

static inline const FbKey *fb_keys(const Fb *fb) {
    return (const FbKey *)(const void *)fb->backward.bytes.items;
}

static inline const Extent *fb_extent(const Fb *fb, uint32_t backward) {
    return table_get(&fb->extents, backward, sizeof(Extent));
}
