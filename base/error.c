#include "base/error.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

void error_set_list(Error *error, ErrorCode code, const char *format, va_list arguments) {
    error->code = code;
    error->line = 0;
    error->column = 0;
    error->name[0] = '\0';
    vsnprintf(error->message, sizeof error->message, format, arguments);
}

bool error_set(Error *error, ErrorCode code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    error_set_list(error, code, format, arguments);
    va_end(arguments);
    return false;
}

void error_prefix(Error *error, const char *format, ...) {
    char joined[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(joined, sizeof joined, format, arguments);
    va_end(arguments);
    size_t used = strlen(joined);
    size_t kept = strnlen(error->message, sizeof joined - used - 1);
    memcpy(joined + used, error->message, kept);
    joined[used + kept] = '\0';
    memcpy(error->message, joined, used + kept + 1);
}

void error_append(Error *error, const char *format, ...) {
    size_t used = strlen(error->message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message + used, sizeof error->message - used, format, arguments);
    va_end(arguments);
}

void error_locate(Error *error, uint64_t line, uint64_t column) {
    error_prefix(error, "line %" PRIu64 ", column %" PRIu64 ": ", line, column);
    error->line = line;
    error->column = column;
}

void error_name(Error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->name, sizeof error->name, format, arguments);
    va_end(arguments);
    char name[sizeof error->name];
    error_append(error, " (%s)", (const char *)memcpy(name, error->name, sizeof name));
}
