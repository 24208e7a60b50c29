/* The changes other than to documents: a collection's settings and layout, its DTDs and its links,
 * and dropping it. */
#pragma once

#include "cluster/commit.h"
#include "engine/writer.h"

/* How a collection's documents are spread. 0 leaves a number as it is. */
typedef struct {
    uint32_t shards;
    uint32_t replicas;
} Layout;

typedef struct {
    Command *command; /* NULL drops the collection */
    Precondition on_drop;
    Layout layout; /* with settings */
    const Graph
        *labels; /* with settings: of the collection, for the prefixes that a rule borrows */
    uint64_t id; /* with a link: of the collection in which its ends were found */
} Definition;

/* A Decision, whose context is a Definition. */
void definitions_change(Commit *commit, void *context);

/* The steps of it that an import shares. */
void definitions_set_layout(Commit *commit, Layout layout);
void definitions_put_dtd(Commit *commit, Text name, Text content);
void definitions_put_link(Commit *commit, Link link, uint32_t shard);

/* Fails if the collection is sharded and a rule of the commit's settings reaches beyond its
 * document, or if the link does. */
void definitions_check_rules(const Commit *commit);
void definitions_check_link(const Commit *commit, Link link);
