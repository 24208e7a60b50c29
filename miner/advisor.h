/* The advisor: decides which indexes a collection is to have. It builds and stores nothing itself.
 *
 * Every access path proposes what the workload would gain from. Proposals and existing indexes, of
 * this collection and of the others, then take their share of the budget in the order of node
 * visits saved per byte. An index that exists counts double, and a new one is ranked by its real
 * size, so a steady workload changes nothing. */
#pragma once

#include "index/index_set.h"

/* What was found out about a proposal by trying it, so that it is not tried every round. */
typedef struct {
    uint64_t name; /* a hash */
    size_t bytes;  /* its real size; SIZE_MAX if it is no good at any size */
    Micros until;
} BuildOutcome;

/* A collision only costs one build too many. */
enum { ADVISOR_OUTCOMES = 256 };

/* An index of another collection, which takes from the same budget. */
typedef struct {
    const Index *index;
    double worth;
    const char *collection;
} ForeignIndex;

typedef VECTOR(ForeignIndex) ForeignIndexes;

typedef struct {
    TuningInput input;
    ForeignIndexes foreign_indexes;
    size_t budget;
    Micros now;
    Micros idle;
    BuildOutcome *outcomes; /* ADVISOR_OUTCOMES of them, kept from round to round */

    /* Builds the proposal, in place of `existing` unless that is NULL. Returns the bytes that the
     * index will take: more than `room` if the build gave up, and SIZE_MAX if it would not pay. For
     * a dry run this is NULL, guesses stand in for sizes, and nothing is remembered. */
    size_t (*build)(void *context, const Proposal *proposal, const Index *existing, size_t room,
                    Index *built);
    void (*discard)(void *context, const Index *built);
    void *context;
} Advisor;

typedef struct {
    const AccessPath *path;
    const char *type;
    const ForeignIndex *foreign; /* the index to drop, if it is not this collection's */
    Change change;
} IndexChange;

typedef struct {
    VECTOR(Index) indexes; /* all that the collection is to have, kept and built */
    VECTOR(IndexChange) changes;
} Advice;

Advice advisor_advise(const Advisor *advisor);
