/* Variables, the focus, and memos: all that lives in a slot. */
#pragma once

#include "xquery/run/evaluate.h"

/* Gives the run its globals. `start` is the focus at the top, or NULL if there is none. */
void variables_begin(Run *run, const Selection *start);

Slot *variables_new_frame(Run *run, const Routine *routine);

static inline Slot *variable_slot(const Run *run, const Variable *variable) {
    return (variable->is_global ? run->globals : run->frame) + variable->slot;
}

/* Fails unless the value, which may be a selection, has the variable's declared type. */
void variables_check(Run *run, const Variable *variable, Sequence *value);

static inline void variable_bind(Run *run, const Variable *variable, Sequence value) {
    if (variable->type)
        variables_check(run, variable, &value);
    run_bind(run, run->frame + variable->slot, value);
}

static inline void variable_focus(Run *run, const Variable *focus, Item item, size_t position,
                                  size_t size) {
    Slot *slot = run->frame + focus->slot;
    run_bind(run, slot, sequence_of(item));
    slot->position = position;
    slot->size = size;
}

Sequence variables_read_slowly(Run *run, const Term *term, bool lazily);

/* With `lazily`, the value may be a selection. */
static inline Sequence variables_read(Run *run, const Term *term, bool lazily) {
    const Slot *slot = variable_slot(run, term->variable);
    return slot->stamp && slot->value.form != SEQUENCE_SELECTION
               ? slot->value
               : variables_read_slowly(run, term, lazily);
}

/* position() and last(). */
Sequence variables_read_place(Run *run, const Term *term);

/* A copy of a focus, for a function item to keep. NULL if there is none. */
const Slot *variables_copy_focus(Run *run, const Variable *focus);

/* The focus at the top has all the documents. Where one item is needed, the first counts. */
static inline Sequence variables_first_of_focus(const Run *run, const Term *term, Sequence value) {
    return value.count > 1 && term_is_variable(term, run->program->focus)
               ? sequence_slice(value, 0, 1)
               : value;
}

/* The slot of a memo, which is emptied if it has gone stale. Its `stamp` is 0 until it is set. */
Slot *variables_open_memo(Run *run, const MemoPlace *memo);

/* For run_keep: what a memo points to has to last as long as what was born then. */
static inline Tick variables_memo_birth(const Run *run, const MemoPlace *memo) {
    return memo->anchor ? variable_slot(run, memo->anchor)->stamp : 0;
}

/* The value of a TERM_MEMO. */
Sequence variables_recall(Run *run, const Term *term, bool lazily);
