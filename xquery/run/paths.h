/* Paths: through the path engine for stored nodes, and by walking for constructed ones. */
#pragma once

#include "xquery/run/evaluate.h"

Sequence sequence_of_selection(Run *run, const Selection *selection);

/* Returns the value's items. If it is a selection, it becomes one that has been fetched. */
Sequence sequence_fetch_in_place(Run *run, Sequence *value);

static inline Sequence sequence_fetch(Run *run, Sequence value) {
    return value.form == SEQUENCE_SELECTION ? sequence_fetch_in_place(run, &value) : value;
}

/* Of a value that may be a selection. */
size_t sequence_count(Run *run, Sequence value);

/* The value as a set. Returns false unless all its items are stored nodes. */
bool sequence_as_selection(Run *run, const Sequence *value, Selection *selection);

/* The document nodes of some stored nodes. */
Selection paths_roots_of(Run *run, Selection *nodes);

/* These two may give a selection. */
Sequence paths_root(Run *run, const Term *term);
Sequence paths_stored(Run *run, const Term *term);

/* The same, from the value of the path's start. */
Sequence paths_follow(Run *run, const Term *term, Sequence from);

Sequence paths_step(Run *run, const Term *term);

/* `a/b` for a `b` that is no plain step. */
Sequence paths_for_each(Run *run, const Term *term);

bool paths_map_each(Run *run, const Term *term, Consumer *consumer);

/* The same, for all the items on its left. */
bool paths_map_items(Run *run, const Term *term, const Sequence *items, Consumer *consumer);

/* `union`, `intersect` and `except`. */
Sequence paths_combine(Run *run, const Term *term);
