/* Reads the members of a zip, tar or 7z archive one after another, through libarchive.
 *
 * Nothing is unpacked to disk, and a member's name is only ever a key. An archive is for one thread
 * at a time. Damage fails the task that meets it, and the archive is then of no more use. */
#pragma once

#include "format/compression.h"

/* Whether bytes, unpacked if they were compressed, begin as an archive does. */
bool archive_starts(Text head);

/* Whether a file is named as an archive of documents is. */
bool archive_has_known_ending(Text name);

typedef struct Archive Archive;

/* How much the archives of one file have unpacked, those within others too, and how much they may.
 */
typedef struct {
    UnpackLimit limit;
    size_t unpacked;
} UnpackAccount;

/* `source` has `size` bytes, and may be compressed as a whole. It ends with the task. */
Archive *archive_open(Task *task, Source source, size_t size, UnpackAccount *account);

typedef struct {
    Text name;
    bool is_file; /* and no link or device; folders are passed over */
    size_t size;  /* SIZE_MAX if the archive does not tell */
    /* Valid until the next member. It may be read more than once, but to go back further than the
     * first few megabytes, the archive has to be read again from its start. */
    Source source;
} ArchiveMember;

/* False at the end. The member's name is valid until the next call. */
bool archive_next(Archive *archive, Task *task, ArchiveMember *member);

bool archive_has_failed(const Archive *archive);
