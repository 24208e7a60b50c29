#include "cli/local_dtds.h"

#include "base/files.h"
#include "format/document.h"

#include <sys/stat.h>

#define LARGEST_DTD (256 * MIB)

typedef struct {
    Arena *arena;
    const char *path;
    DocumentInput input;
    LocalDtds found;
} Search;

static const char *beside(Arena *arena, const char *neighbour, Text name) {
    const char *slash = strrchr(neighbour, '/');
    const char *path = text_format(arena, "%.*s%.*s", slash ? (int)(slash - neighbour + 1) : 0,
                                   neighbour, TEXT_ARGUMENTS(name))
                           .bytes;
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
                   (size_t)status.st_size <= LARGEST_DTD
               ? path
               : NULL;
}

static bool is_relative_dtd(Text identifier) {
    bool ends_so = text_ends_with_any_case(identifier, ".dtd") ||
                   text_ends_with_any_case(identifier, ".ent") ||
                   text_ends_with_any_case(identifier, ".mod");
    return ends_so && identifier.bytes[0] != '/' &&
           !memchr(identifier.bytes, ':', identifier.length);
}

static bool find(void *context, const char *base, const char *identifier, Text *content,
                 const char **place) {
    Search *search = context;
    const char *namer = base ? base : search->path;
    Text name = dtd_file_name(identifier);
    *place = is_relative_dtd(text_of(identifier))
                 ? beside(search->arena, namer, text_of(identifier))
                 : NULL;
    if (!*place)
        *place = beside(search->arena, namer, name);
    if (!*place)
        *place = beside(search->arena, search->path, name);
    if (!*place)
        return false;
    *content = files_read(search->arena, *place);
    VECTOR_PUSH(search->arena, &search->found,
                (LocalDtd){text_copy(search->arena, name), *content});
    return true;
}

static void read_prolog(Task *task, void *search) {
    document_find_dtds(task, &((Search *)search)->input);
}

/* Parsing is spared for a plain file whose start shows that it has no document type. */
static bool may_have_doctype(Source source) {
    Text text = text_trim(source.bytes.bytes ? source.bytes : TEXT(""));
    if (!text.length || memchr(text.bytes, '\0', MIN(text.length, 4)))
        return true;
    return !strchr("{[<", text.bytes[0]) ||
           (text.bytes[0] == '<' &&
            memmem(text.bytes, text.length, "<!DOCTYPE", strlen("<!DOCTYPE")));
}

LocalDtds local_dtds_find(Arena *arena, const char *path, Source source, const char *encoding) {
    Search search = {
        arena, path, {source, text_of(path), NULL, encoding, 0, SIZE_MAX, {find, &search}}, {0}};
    if (may_have_doctype(source))
        task_try(arena->task, read_prolog, &search);
    return search.found;
}
