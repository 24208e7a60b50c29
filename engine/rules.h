/* The references that a collection's rules make. Versioned, in the graph's region.
 *
 * Each rule keeps the keys that its `from` and `to` nodes hold, so a reference is resolved
 * whichever end comes first, at a cost by the document. None of it is stored. */
#pragma once

#include "base/json.h"
#include "engine/settings.h"
#include "graph/graph_edit.h"

typedef struct {
    struct Rule *items; /* one for each rule of the settings, in their order */
    size_t count;
} Rules;

/* Takes away the references of the rules that `after` no longer has as they were. */
void rules_change(Rules *rules, GraphEdit *edit, const Settings *before, const Settings *after);

/* For a document that the graph has lost, with its references. */
void rules_forget(Rules *rules, GraphEdit *edit, NodeRange document);

/* Applies each rule to the documents that it has not seen. Fails if one of them would add more than
 * `limit` references. */
void rules_apply(Rules *rules, GraphEdit *edit, const Settings *settings, size_t limit);

/* Adds `references`: the rules, each with how many keys it resolves and how many dangle. */
void rules_write(const Rules *rules, const Settings *settings, Json *json);
