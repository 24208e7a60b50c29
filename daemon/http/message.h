/* Parses HTTP/1.0 and 1.1 requests (RFC 9112). It does no I/O.
 *
 * A malformed request fails the task as a bad request. */
#pragma once

#include "daemon/api.h"

/* The request line and the headers. */
typedef struct {
    const char *method;
    const char *target;    /* the path and the query string, also of an absolute URL */
    const char *authority; /* the host and port of an absolute URL, or NULL */
    bool is_1_0;
    Headers headers;
    bool keeps_alive;
    bool expects_continue;
    bool chunked;
    size_t length; /* of the body, unless it is chunked */
} RequestHead;

/* The length of the head at the start of `input`, with the blank line that ends it, or 0 if that
 * line has not arrived. An earlier call has searched the first `searched` bytes in vain. */
size_t message_head_length(Text input, size_t searched);
/* The result is a copy in the arena. */
RequestHead message_parse_head(Arena *arena, Text text);

/* Takes a body out of the bytes that follow a head, as they arrive. */
typedef struct {
    enum { BODY_SIZE_LINE, BODY_DATA, BODY_DATA_END, BODY_TRAILER, BODY_COMPLETE } state;
    bool chunked;
    size_t left; /* bytes of the chunk, or of a body that is not chunked */
} BodyDecoder;

/* A chunk's size line or a trailer may be this long, so a caller needs room for that much input. */
enum { MESSAGE_LONGEST_LINE = 8192 };

BodyDecoder message_begin_body(const RequestHead *head);
/* Takes the next piece of the body, and the framing before it, off `input`. The piece is empty if
 * the body is complete or more input is needed. */
Text message_next_piece(Task *task, BodyDecoder *decoder, Text *input);
