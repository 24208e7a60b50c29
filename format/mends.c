#include "format/mends.h"

#include <inttypes.h>

void mends_report(const Mends *mends, Arena *arena, TextList *warnings) {
    static const char *const SUBJECTS[MEND_KINDS] = {
        [MEND_CHARACTER] = "forbidden characters were replaced by U+FFFD",
        [MEND_SURROGATES] = "pairs of references to surrogates were read as one character",
        [MEND_ENTITY] = "entities that are not declared were read as HTML's",
        [MEND_AMPERSAND] = "bare ampersands were read as text",
        [MEND_COMMENT] = "comments were left out",
        [MEND_COMMA] = "commas after a last item were left out",
        [MEND_NUMBER] = "NaN and Infinity were read as null",
        [MEND_LINE] = "lines that are not JSON were skipped"};
    for (MendKind kind = 0; kind < MEND_KINDS; kind++)
        if (mends->counts[kind])
            VECTOR_PUSH(arena, warnings,
                        text_format(arena, "%s" WARNING_COUNT ", the first in line %" PRIu64,
                                    SUBJECTS[kind], mends->counts[kind], mends->first_lines[kind]));
}

const char *mends_advice(const Task *task) {
    return task_hint(task, "; ?lenient=true would mend or skip it",
                     "; --lenient would mend or skip it");
}
