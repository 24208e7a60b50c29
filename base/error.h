/* An error: a stable code for programs and a sentence for people. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>

#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

typedef enum {
    ERROR_NONE,
    ERROR_BAD_QUERY,
    ERROR_BAD_DOCUMENT,
    ERROR_BAD_REQUEST,
    ERROR_BAD_CONFIGURATION,
    ERROR_USAGE,
    ERROR_UNAUTHORIZED,
    ERROR_FORBIDDEN,
    ERROR_NOT_FOUND,
    ERROR_BAD_METHOD,
    ERROR_PRECONDITION,
    ERROR_TOO_LARGE,
    ERROR_UNSUPPORTED_ENCODING,
    ERROR_TOO_MUCH_WORK,
    ERROR_TIMEOUT,
    ERROR_NEEDS_WORKER, /* too long for an event loop: it starts again on a worker, unseen by users
                         */
    ERROR_NOT_LOCAL, /* a shard cannot do its part alone: the documents are gathered, unseen too */
    ERROR_UNAVAILABLE, /* the cluster's database, or a shard, cannot be reached */
    ERROR_CANCELLED,
    ERROR_OVERLOADED,
    ERROR_NO_MEMORY,
    ERROR_DISK_FULL,
    ERROR_STORAGE,
    ERROR_DAMAGED,
    ERROR_SYSTEM,
} ErrorCode;

typedef struct {
    ErrorCode code;
    uint64_t line; /* counted from 1; 0 when the error has no place */
    uint64_t column;
    char message[1024];
    char name[256]; /* the code that XQuery has for it, such as err:XPTY0004; else empty */
} Error;

/* Fills `error`, without a place. Always false, so that a caller can `return error_set(...)`. */
bool error_set(Error *error, ErrorCode code, const char *format, ...) PRINTF_LIKE(3, 4);
void error_set_list(Error *error, ErrorCode code, const char *format, va_list arguments)
    PRINTF_LIKE(3, 0);

/* Puts words in front of the message. */
void error_prefix(Error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Puts words after it. */
void error_append(Error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Gives the error its name, in its field and after its message. */
void error_name(Error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Gives the error a place, in its fields and in front of its message. */
void error_locate(Error *error, uint64_t line, uint64_t column);
