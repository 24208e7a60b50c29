#include "engine/precondition.h"

#include "base/task.h"

#include <inttypes.h>
#include <stdio.h>

Etag etag_of_document(const DocumentInfo *info) {
    Etag etag;
    snprintf(etag.text, sizeof etag.text, "\"%" PRIx64 "\"", info->serial);
    return etag;
}

Etag etag_of_collection(uint64_t serial, uint64_t version) {
    Etag etag;
    snprintf(etag.text, sizeof etag.text, "\"%" PRIx64 "-%" PRIu64 "\"", serial, version);
    return etag;
}

Etag etag_of_dtd(Text content) {
    return etag_of_collection(text_hash(content), content.length);
}

/* With `weakly`, W/"x" counts as "x". `list` may be NULL. */
static bool names(const char *list, const Etag *etag, bool weakly) {
    for (Text rest = text_of(list); rest.length && *etag->text;) {
        Text given = text_trim(text_next_field(&rest, ','));
        if (weakly && text_starts_with(given, TEXT("W/")))
            given = text_from(given, strlen("W/"));
        if (text_is(given, "*") || text_is(given, etag->text))
            return true;
    }
    return false;
}

bool precondition_is_cached(Task *task, Precondition precondition, const char *what, Etag current) {
    if (precondition.if_match && !*current.text)
        task_fail(task, ERROR_PRECONDITION, "If-Match failed: there is no %s of that name", what);
    if (precondition.if_match && !names(precondition.if_match, &current, false))
        task_fail(task, ERROR_PRECONDITION,
                  "If-Match failed: the %s has changed, and its ETag is now %s; read it again",
                  what, current.text);
    return names(precondition.if_none_match, &current, true);
}

void precondition_require(Task *task, Precondition precondition, const char *what, Etag current) {
    if (precondition_is_cached(task, precondition, what, current))
        task_fail(task, ERROR_PRECONDITION,
                  "If-None-Match failed: the %s exists already, with the ETag %s", what,
                  current.text);
}
