/* Output for people: tables, notes and a progress bar. Users' text cannot steer the terminal. */
#pragma once

#include "base/buffer.h"

#include <stdio.h>

/* A line on standard error, after `word` and a colon. */
void terminal_note(const char *word, const char *format, ...) PRINTF_LIKE(2, 3);

/* A line on standard output, bold where that is a terminal and NO_COLOR is not set. */
void terminal_heading(const char *format, ...) PRINTF_LIKE(1, 2);

/* Whether standard output is a pipe that was closed at its other end. */
bool terminal_reader_is_gone(void);

typedef struct {
    Arena *arena;
    const char *alignments; /* for each column, l or r */
    TextList cells;
} TextTable;

/* `headings` are separated by tabs. */
TextTable terminal_table(Arena *arena, const char *alignments, const char *headings);

/* Adds the next cell; rows fill from left to right. */
void terminal_cell(TextTable *table, Text text);
void terminal_count(TextTable *table, double count);

void terminal_print(const TextTable *table, FILE *out);

/* Shows on standard error if that is a terminal, and otherwise does nothing. */
typedef struct {
    double total; /* bytes */
    Micros started;
    Micros shown_at;
} Progress;

Progress terminal_progress(double total);
void terminal_advance(Progress *progress, Arena *arena, double done, const char *stage);
void terminal_clear(Progress *progress);
