#include "format/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <locale.h>
#include <stdio.h>
#include <sys/param.h>

/* The start of a member is kept, since it is read several times: to tell its format, and to find
 * its DTDs. A prolog and a block of any compression fit in this. */
#define KEPT_HEAD (4 * MIB)

enum { TAR_MAGIC_AT = 257 };

struct Archive {
    Task own; /* for libarchive's callbacks, and all that is made anew when it is opened again */
    Source source;
    size_t size;
    UnpackAccount *account;
    locale_t utf8; /* libarchive gives names in the locale's encoding; may be 0 */
    bool failed;

    struct archive *reader;
    Input *stream; /* a tar's plain bytes; NULL for the formats that seek */
    size_t offset; /* in `source`, for those */
    char *piece;
    Text given; /* to libarchive, by the last callback */

    size_t entries; /* up to and with the member at hand */
    Buffer name;
    Buffer head;
    size_t position; /* in the member, of what libarchive gives next */
    size_t reached;  /* the furthest that this has been */
};

static bool seeks(Text head) {
    return text_starts_with(head, TEXT("PK\3\4")) || text_starts_with(head, TEXT("PK\5\6")) ||
           text_starts_with(head, TEXT("7z\xBC\xAF\x27\x1C"));
}

bool archive_starts(Text head) {
    return seeks(head) || (head.length > TAR_MAGIC_AT && !head.bytes[TAR_MAGIC_AT - 1] &&
                           text_starts_with(text_from(head, TAR_MAGIC_AT), TEXT("ustar")));
}

bool archive_has_known_ending(Text name) {
    static const char *const ENDINGS[] = {".zip", ".tar", ".7z", ".tgz", ".tbz2", ".txz", ".kmz"};
    for (size_t i = 0; i < COUNT_OF(ENDINGS); i++)
        if (text_ends_with_any_case(compression_strip_ending(name), ENDINGS[i]))
            return true;
    return false;
}

bool archive_has_failed(const Archive *archive) {
    return archive->failed;
}

static void fetch_piece(Task *task, void *context) {
    Archive *archive = context;
    if (archive->stream) {
        archive->given = input_next(archive->stream, 1);
        return;
    }
    archive->given = (Text){archive->piece, source_read(&archive->source, task, archive->offset,
                                                        archive->piece, INPUT_PIECE)};
    archive->offset += archive->given.length;
}

/* A failure must not jump through libarchive. */
static la_ssize_t on_read(struct archive *reader, void *context, const void **bytes) {
    (void)reader;
    Archive *archive = context;
    if (!task_try(&archive->own, fetch_piece, archive))
        return ARCHIVE_FATAL;
    *bytes = archive->given.bytes;
    return (la_ssize_t)archive->given.length;
}

static la_int64_t on_seek(struct archive *reader, void *context, la_int64_t offset, int whence) {
    (void)reader;
    Archive *archive = context;
    size_t base = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? archive->offset : archive->size;
    if (__builtin_add_overflow(offset, base, &offset) || offset < 0)
        return ARCHIVE_FATAL;
    archive->offset = (size_t)offset;
    return offset;
}

static _Noreturn void fail(Archive *archive, Task *task) {
    archive->failed = true;
    const char *cause = archive->reader ? archive_error_string(archive->reader) : NULL;
    if (archive->own.error.code)
        task->error = archive->own.error;
    else
        error_set(&task->error, ERROR_BAD_DOCUMENT,
                  "the archive is damaged, cut short or encrypted: %.200s",
                  cause ? cause : "it cannot be read");
    task_raise(task);
}

static void free_reader(void *resource) {
    Archive *archive = resource;
    archive_read_free(archive->reader);
    archive->reader = NULL;
}

/* A tar is unpacked by compression.h, since libarchive does not check gzip's checksum. */
static void start_reader(Task *own, void *context) {
    Archive *archive = context;
    archive->reader = task_require(own, archive_read_new());
    task_defer(own, free_reader, archive);
    archive->offset = 0;
    archive->piece = arena_allocate(&own->arena, INPUT_PIECE, 1);
    archive->stream = input_open(own, archive->source);
    archive_read_support_format_zip(archive->reader);
    if (seeks(input_peek(archive->stream, TAR_MAGIC_AT))) {
        archive->stream = NULL;
        archive_read_support_format_7zip(archive->reader);
        archive_read_set_seek_callback(archive->reader, on_seek);
    } else {
        archive->stream = compression_open(own, archive->stream, archive->account->limit);
        archive_read_support_format_tar(archive->reader);
        archive_read_set_format_option(archive->reader, "tar", "read_concatenated_archives", "1");
    }
    archive_read_set_read_callback(archive->reader, on_read);
    archive_read_set_callback_data(archive->reader, archive);
}

static void restart(Archive *archive, Task *task) {
    task_finish(&archive->own);
    task_init(&archive->own);
    if (!task_try(&archive->own, start_reader, archive) ||
        archive_read_open1(archive->reader) != ARCHIVE_OK)
        fail(archive, task);
}

static void close_archive(void *resource) {
    Archive *archive = resource;
    task_finish(&archive->own);
    if (archive->utf8)
        freelocale(archive->utf8);
}

Archive *archive_open(Task *task, Source source, size_t size, UnpackAccount *account) {
    Archive *archive = ARENA_NEW(&task->arena, Archive);
    *archive = (Archive){.source = source,
                         .size = size,
                         .account = account,
                         .name = buffer_in(&task->arena),
                         .head = buffer_in(&task->arena)};
    buffer_reserve(&archive->head, KEPT_HEAD); /* now, as other tasks will fill it */
    task_init(&archive->own);
    archive->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    task_defer(task, close_archive, archive);
    restart(archive, task);
    return archive;
}

/* NULL at the end. libarchive warns of a name that it cannot convert, which is no damage. */
static struct archive_entry *next_entry(Archive *archive, Task *task, const char **name) {
    struct archive_entry *entry = NULL;
    locale_t usual = uselocale(archive->utf8);
    int status = archive_read_next_header(archive->reader, &entry);
    bool good = status == ARCHIVE_OK || status == ARCHIVE_WARN;
    *name = good ? archive_entry_pathname(entry) : NULL;
    uselocale(usual);
    if (!good && status != ARCHIVE_EOF)
        fail(archive, task);
    archive->position = 0;
    return good ? entry : NULL;
}

static size_t unpack(Archive *archive, Task *task, char *room, size_t size) {
    la_ssize_t got = archive_read_data(archive->reader, room, size);
    if (got < 0)
        fail(archive, task);
    if (archive->position == archive->head.length && archive->position < KEPT_HEAD)
        buffer_add(&archive->head,
                   (Text){room, MIN((size_t)got, KEPT_HEAD - 1 - archive->position)});
    archive->position += (size_t)got;
    UnpackAccount *account = archive->account;
    account->unpacked += MAX(archive->position, archive->reached) - archive->reached;
    archive->reached = MAX(archive->position, archive->reached);
    if (account->unpacked > account->limit.bytes) {
        archive->failed = true;
        task_fail(task, ERROR_TOO_LARGE,
                  "the archive holds more than %zu bytes; raise %s to load it",
                  account->limit.bytes, account->limit.key);
    }
    return (size_t)got;
}

static size_t read_member(void *context, Task *task, size_t offset, char *room, size_t size) {
    Archive *archive = context;
    if (archive->failed)
        fail(archive, task);
    if (offset < archive->head.length)
        return source_read(&(Source){.bytes = buffer_text(&archive->head)}, task, offset, room,
                           size);
    if (offset < archive->position) {
        restart(archive, task);
        for (size_t i = 0; i < archive->entries; i++)
            if (!next_entry(archive, task, &(const char *){NULL}))
                fail(archive, task);
    }
    while (archive->position < offset)
        if (!unpack(archive, task, room, MIN(size, offset - archive->position)))
            return 0;
    return unpack(archive, task, room, size);
}

/* The checksum of a compressed tar comes after its last member. */
static void read_rest(Task *own, void *context) {
    (void)own;
    const Archive *archive = context;
    while (archive->stream && input_next(archive->stream, 1).length)
        continue;
}

bool archive_next(Archive *archive, Task *task, ArchiveMember *member) {
    struct archive_entry *entry;
    const char *spelled;
    do {
        task_check(task);
        entry = next_entry(archive, task, &spelled);
        archive->entries++;
    } while (entry && archive_entry_filetype(entry) == AE_IFDIR);
    if (!entry && !task_try(&archive->own, read_rest, archive))
        fail(archive, task);
    if (!entry)
        return false;
    Text name = text_of(spelled);
    while (text_starts_with(name, TEXT("./")) || text_starts_with(name, TEXT("/")))
        name = text_from(name, name.bytes[0] == '.' ? 2 : 1);
    archive->name.length = archive->head.length = archive->reached = 0;
    buffer_add(&archive->name, name);
    if (!name.length)
        buffer_format(&archive->name, "#%zu", archive->entries);
    *member = (ArchiveMember){
        text_of(buffer_string(&archive->name)),
        archive_entry_filetype(entry) == AE_IFREG && !archive_entry_hardlink(entry),
        archive_entry_size_is_set(entry) ? (size_t)archive_entry_size(entry) : SIZE_MAX,
        {.read = read_member, .context = archive}};
    return true;
}
