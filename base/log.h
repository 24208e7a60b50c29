/* The daemon's log: one line per event on standard error. Safe on any thread. */
#pragma once

#include "base/error.h"

typedef enum { LOG_DEBUG, LOG_INFO, LOG_WARNING, LOG_ERROR } LogLevel;

/* The levels' names, in order, then NULL. */
extern const char *const log_level_names[];

/* Drops events below `level`. Until this is called, those below LOG_WARNING. */
void log_set_level(LogLevel level);

/* Control characters are escaped, so users' text cannot forge a line. */
void log_event(LogLevel level, const char *format, ...) PRINTF_LIKE(2, 3);
