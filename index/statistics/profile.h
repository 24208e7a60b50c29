/* Partition statistics: seven ways to put a collection's vertices into partitions.
 *
 * The vertices are one root for the collection, the elements, the attributes and the text nodes
 * that are not blank. Those are atomic and share the label DATA; all others are complex. */
#pragma once

#include "base/json.h"
#include "graph/axis.h"

typedef enum {
    BY_LABEL,
    BY_PARENT,
    BY_PATH,
    BY_DEPTH,
    BY_SKELETON,
    BY_AK,
    BY_FB,
    TECHNIQUES
} Technique;

/* In that order, then NULL. */
extern const char *const profile_technique_names[];

typedef struct {
    Technique technique;
    uint32_t backward;   /* k of A(k), and kb */
    uint32_t forward;    /* kf */
    uint32_t tree_depth; /* td: how often the direction turns, before the last, backward, phase */
} ProfileRequest;

typedef struct {
    NodeSet nodes;     /* of the vertices; the root stands first, as NO_NODE */
    uint32_t *parents; /* as positions; NO_ENTRY for the root */
    uint32_t *classes; /* each one's partition; NO_ENTRY for one that is in none */
} Profile;

Profile profile_compute(Walk *walk, const ProfileRequest *request);

/* Adds the counts and the largest partitions to an open object. */
void profile_write(const Profile *profile, Walk *walk, Technique technique, Json *json);
