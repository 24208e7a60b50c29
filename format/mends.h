/* The account of what lenient reading has mended in one document. */
#pragma once

#include "base/task.h"
#include "base/text.h"
#include <inttypes.h>

#define REPLACEMENT_CHARACTER 0xFFFD

typedef enum {
    MEND_CHARACTER,
    MEND_SURROGATES,
    MEND_ENTITY,
    MEND_AMPERSAND,
    MEND_COMMENT,
    MEND_COMMA,
    MEND_NUMBER,
    MEND_LINE,
    MEND_KINDS
} MendKind;

/* All zeros is an empty one. */
typedef struct {
    uint64_t counts[MEND_KINDS];
    uint64_t first_lines[MEND_KINDS];
} Mends;

static inline void mends_note(Mends *mends, MendKind kind, uint64_t line) {
    if (!mends->counts[kind]++)
        mends->first_lines[kind] = line;
}

/* Adds a warning for each kind. */
void mends_report(const Mends *mends, Arena *arena, TextList *warnings);

/* The end of a refusal that lenient reading would not have made. */
const char *mends_advice(const Task *task);

/* A warning that counts something is its subject, then this, and then what else there is to say.
 * `trodden load` adds such counts up over the parts of a file. */
#define WARNING_COUNT ": %" PRIu64 " in all"
