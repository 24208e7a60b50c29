#include "cli/loading/local_dtds.h"

#include "base/files.h"
#include "format/archive.h"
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
    DtdOrigin origin;
    DocumentInput input;
    LocalDtds found;
} Search;

bool local_dtds_has_ending(Text name) {
    return text_ends_with_any_case(name, ".dtd") || text_ends_with_any_case(name, ".ent") ||
           text_ends_with_any_case(name, ".mod");
}

/* Without its `.` and `..` segments, which no file system resolves in an archive. */
static Text normalize(Arena *arena, Text path) {
    Buffer out = buffer_in(arena);
    while (path.length) {
        Text segment = text_next_field(&path, '/');
        const char *slash = out.length ? memrchr(out.bytes, '/', out.length) : NULL;
        if (text_is(segment, "..") && slash)
            out.length = (size_t)(slash - out.bytes);
        else if (segment.length && !text_is(segment, "."))
            buffer_format(&out, "/%.*s", TEXT_ARGUMENTS(segment));
    }
    return text_of(buffer_string(&out));
}

static void read_archived(Task *task, void *context) {
    ArchivedDtds *dtds = context;
    Arena *arena = &dtds->task->arena;
    Archive *archive =
        archive_open(task, dtds->source, dtds->size, &(UnpackAccount){dtds->limit, 0});
    size_t room = LARGEST_DTD;
    for (ArchiveMember member; archive_next(archive, task, &member);) {
        if (!member.is_file || !local_dtds_has_ending(member.name))
            continue;
        Text content = input_next(input_open(task, member.source), room + 1);
        if (content.length > room)
            return;
        room -= content.length;
        Text path = text_format(arena, "%s/%s", dtds->origin.path, member.name.bytes);
        VECTOR_PUSH(arena, &dtds->members,
                    (LocalDtd){normalize(arena, path), text_copy(arena, content)});
    }
}

/* NULL if no archive around the document has it. Damage is reported by the pass that loads. */
static const LocalDtd *find_archived(const Search *search, const char *path) {
    for (ArchivedDtds *dtds = search->origin.archive; dtds; dtds = dtds->origin.archive) {
        if (!dtds->was_read)
            task_run(read_archived, dtds, &(Error){0});
        dtds->was_read = true;
        Text wanted = normalize(search->arena, text_of(path));
        for (size_t i = 0; i < dtds->members.count; i++)
            if (text_equal(dtds->members.items[i].name, wanted))
                return &dtds->members.items[i];
    }
    return NULL;
}

static const char *beside(const Search *search, const char *neighbour, Text name) {
    Arena *arena = search->arena;
    const char *slash = strrchr(neighbour, '/');
    const char *path = text_format(arena, "%.*s%.*s", slash ? (int)(slash - neighbour + 1) : 0,
                                   neighbour, TEXT_ARGUMENTS(name))
                           .bytes;
    if (find_archived(search, path))
        return path;
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
                   (size_t)status.st_size <= LARGEST_DTD
               ? path
               : NULL;
}

static bool is_relative_dtd(Text identifier) {
    return local_dtds_has_ending(identifier) && identifier.bytes[0] != '/' &&
           !memchr(identifier.bytes, ':', identifier.length);
}

/* NULL if it is not there. */
static const char *locate(const Search *search, const char *namer, const char *identifier) {
    const char *place =
        is_relative_dtd(text_of(identifier)) ? beside(search, namer, text_of(identifier)) : NULL;
    place = place ? place : beside(search, namer, dtd_file_name(identifier));
    for (const ArchivedDtds *around = search->origin.archive; around && !place;
         around = around->origin.archive)
        place = beside(search, around->origin.path, dtd_file_name(identifier));
    return place;
}

static bool find(void *context, const char *base, const char *identifier, Text *content,
                 const char **place) {
    Search *search = context;
    Text name = dtd_file_name(identifier);
    *place = locate(search, base ? base : search->origin.path, identifier);
    search->own_parts |= !*place;
    if (!*place)
        *place = beside(search, search->origin.path, name);
    if (!*place)
        return false;
    const LocalDtd *archived = find_archived(search, *place);
    *content = archived ? archived->content : files_read(search->arena, *place);
    VECTOR_PUSH(search->arena, &search->found,
                (LocalDtd){text_copy(search->arena, name), *content});
    return true;
}

/* The folder is resolved but not the file, since the modules of a link lie beside the link. */
static const char *real_place(const Search *search, const char *identifier) {
    const char *place = locate(search, search->origin.path, identifier);
    if (!place || find_archived(search, place))
        return place;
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

LocalDtds local_dtds_find(Arena *arena, DtdMemory *memory, DtdOrigin origin, Source source,
                          const char *encoding) {
    Search search = {.arena = arena, .memory = memory, .origin = origin};
    search.input = (DocumentInput){.source = source,
                                   .name = text_of(origin.path),
                                   .options = {.encoding = encoding, .lenient = true},
                                   .unpack_limit = {SIZE_MAX, ""},
                                   .dtds = {find, recall, remember, &search}};
    if (may_have_doctype(source))
        task_try(arena->task, read_prolog, &search);
    return search.found;
}
