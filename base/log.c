#include "base/log.h"

#include "base/clock.h"

#include <stdatomic.h>
#include <stdio.h>

const char *const log_level_names[] = {"debug", "info", "warning", "error", NULL};

/* Process-wide, as standard error is. */
static _Atomic LogLevel threshold = LOG_WARNING;

void log_set_level(LogLevel level) {
    atomic_store(&threshold, level);
}

void log_event(LogLevel level, const char *format, ...) {
    if (level < atomic_load(&threshold))
        return;
    char message[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    char escaped[4 * sizeof message];
    char *end = escaped;
    for (const char *next = message; *next; next++) {
        uint8_t byte = (uint8_t)*next;
        if (byte < ' ' || byte == 0x7F)
            end += snprintf(end, 5, "\\x%02x", byte);
        else
            *end++ = *next;
    }
    *end = '\0';
    char now[CLOCK_TEXT_SIZE];
    fprintf(stderr, "%s %s %s\n", clock_format(clock_wall(), now), log_level_names[level], escaped);
}
