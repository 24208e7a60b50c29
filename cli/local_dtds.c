#include "cli/local_dtds.h"

#include "base/files.h"
#include "format/document.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

/* The default of limits.body: a larger DTD could not be sent. */
#define LARGEST_DTD (256 * MIB)

/* The list is searched for each file, and a collection rarely has more than a few DTDs. */
enum { MOST_KNOWN = 32 };

struct KnownDtd {
    const char *place;
    LocalDtds parts;
};

typedef struct {
    Arena *arena;
    DtdMemory *memory;
    bool own_parts; /* a module lay beside the document and not beside its DTD */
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

/* NULL if it is not there. */
static const char *locate(Arena *arena, const char *namer, const char *identifier) {
    const char *place =
        is_relative_dtd(text_of(identifier)) ? beside(arena, namer, text_of(identifier)) : NULL;
    return place ? place : beside(arena, namer, dtd_file_name(identifier));
}

static bool find(void *context, const char *base, const char *identifier, Text *content,
                 const char **place) {
    Search *search = context;
    Text name = dtd_file_name(identifier);
    *place = locate(search->arena, base ? base : search->path, identifier);
    search->own_parts |= !*place;
    if (!*place)
        *place = beside(search->arena, search->path, name);
    if (!*place)
        return false;
    *content = files_read(search->arena, *place);
    VECTOR_PUSH(search->arena, &search->found,
                (LocalDtd){text_copy(search->arena, name), *content});
    return true;
}

/* The folder is resolved but not the file, since the modules of a link lie beside the link. */
static const char *real_place(const Search *search, const char *identifier) {
    const char *place = locate(search->arena, search->path, identifier);
    if (!place)
        return NULL;
    Text name = dtd_file_name(identifier);
    const char *slash = strrchr(place, '/');
    Text folder = slash ? (Text){place, (size_t)(slash - place) + 1} : TEXT(".");
    char room[PATH_MAX];
    return realpath(text_copy(search->arena, folder).bytes, room)
               ? text_format(search->arena, "%s/%.*s", room, TEXT_ARGUMENTS(name)).bytes
               : NULL;
}

/* Only the DTDs' names are wanted here, not their declarations. So a DTD that was seen before
 * gets an empty digest, which spares reading it again. */
static bool recall(void *context, const char *identifier, Text *digest) {
    Search *search = context;
    const char *place = real_place(search, identifier);
    *digest = TEXT("");
    for (size_t i = 0; place && i < search->memory->known.count; i++) {
        if (strcmp(search->memory->known.items[i].place, place) != 0)
            continue;
        search->found = search->memory->known.items[i].parts;
        return true;
    }
    return false;
}

static void remember(void *context, const char *identifier, Text digest) {
    (void)digest;
    const Search *search = context;
    Arena *arena = search->memory->arena;
    const char *place = real_place(search, identifier);
    if (!place || search->own_parts || search->memory->known.count == MOST_KNOWN)
        return;
    struct KnownDtd known = {.place = text_copy(arena, text_of(place)).bytes};
    for (size_t i = 0; i < search->found.count; i++) {
        const LocalDtd *part = &search->found.items[i];
        VECTOR_PUSH(arena, &known.parts,
                    (LocalDtd){text_copy(arena, part->name), text_copy(arena, part->content)});
    }
    VECTOR_PUSH(arena, &search->memory->known, known);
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

LocalDtds local_dtds_find(Arena *arena, DtdMemory *memory, const char *path, Source source,
                          const char *encoding) {
    Search search = {.arena = arena, .memory = memory, .path = path};
    search.input = (DocumentInput){.source = source,
                                   .name = text_of(path),
                                   .encoding = encoding,
                                   .unpack_limit = {SIZE_MAX, ""},
                                   .dtds = {find, recall, remember, &search}};
    if (may_have_doctype(source))
        task_try(arena->task, read_prolog, &search);
    return search.found;
}
