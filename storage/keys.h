/* The store's keys. Numbers in them take eight bytes, most significant first, so they sort. */
#pragma once

#include "storage/store.h"

/* A key is a kind, then the collection's serial, then what the comment says. */
typedef enum {
    KEY_COLLECTION = 'c', /* nothing: its name, version and settings */
    KEY_DOCUMENT = 'd',   /* the version that stored it */
    KEY_DTD = 'e',        /* its file name */
    KEY_LINK = 'l',       /* version and node of the source, then of the target */
    KEY_POSITION = 'p',   /* nothing: what it is a copy of, in a cluster, and as of when */
    KEY_UNOWNED = 'u',    /* the serial of a document whose blocks no catalogue entry owns */
    KEY_DROPPED = 'x',    /* nothing: the collection is gone, and its other keys are to follow */
    KEY_NODES = 'n',      /* the document's serial, the block's number */
    KEY_TEXT = 't',       /* likewise */
    KEY_VALUES = 'v',     /* likewise */
    KEY_INDEX = 'i',      /* the image's serial, then the block's number or the piece's id */
    KEY_INDEX_LIST = 'j', /* nothing */
    KEY_TUNING = 'r',     /* the record's id */
    KEY_LOG = 'q',        /* the entry's number */
    KEY_LOG_LENGTH = 's', /* nothing: how many entries there have been */
} KeyKind;

/* Every kind, as a string. */
#define KEY_KINDS "cdelpuntvijrqsx"

/* Those of a document's blocks. */
#define KEY_BLOCK_KINDS "ntv"

Key key_header(void);
/* Only the store of a cluster's node has it. Its value is the cluster's id. */
Key key_cluster(void);

/* What all keys of a kind start with. */
Key key_of_kind(Arena *arena, KeyKind kind);

/* What a collection's keys of a kind start with. */
Key key_of(Arena *arena, KeyKind kind, uint64_t collection);

/* key_of, then a number. */
Key key_numbered(Arena *arena, KeyKind kind, uint64_t collection, uint64_t number);

Key key_with_number(Arena *arena, Key key, uint64_t number);
Key key_with_text(Arena *arena, Key key, Text text);

/* Takes a number off the front of a key's bytes. */
uint64_t key_next_number(Task *task, Text *rest);
