/* A draft: the next snapshot while it is being made, by the one thread that may edit its regions.
 *
 * If its task ends before draft_commit, all is as it was. */
#pragma once

#include "engine/catalogue.h"

typedef struct {
    Task *task;
    Snapshot *next;
    GraphEdit edit;
    /* The most references that one rule may add. Only a new write has a limit: whatever was stored
     * must open, also if it grew past the limit in steps. */
    size_t reference_limit;
    Garbage *garbage; /* after the commit: what only earlier snapshots use */
    Discard *replaced;
    bool committed;
} Draft;

/* A snapshot of nothing, without indexes. The task holds a reference. */
Snapshot *draft_empty_snapshot(Task *task, TextCache *text, uint64_t collection,
                               Discards *discards);

/* `base` is the newest snapshot of its regions. */
Draft *draft_begin(Task *task, const Snapshot *base);

void draft_add_document(Draft *draft, Text name, const DocumentInfo *info);

/* Also removes its links, and returns those. */
PairList draft_remove_document(Draft *draft, const Document *document);

/* False if the link is there already, or not there. */
bool draft_link(Draft *draft, Pair link);
bool draft_unlink(Draft *draft, Pair link);

void draft_set_settings(Draft *draft, Text settings);

/* Changes the draft until it has those contents, which are of the same or a later version. */
void draft_follow(Draft *draft, const Contents *contents);

/* Resolves references and brings the indexes up to date. No changes may follow. */
void draft_finish(Draft *draft);

/* Cannot fail. The caller then takes `garbage` and `replaced`, or leaves them to the task. */
void draft_commit(Draft *draft);
