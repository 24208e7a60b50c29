#include "cli/terminal.h"

#include "base/memory.h"
#include "base/units.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>
#include <utf8proc.h>

#define CLEAR_LINE "\r\033[K"

static bool has_colour(FILE *out) {
    return isatty(fileno(out)) && !*text_of(getenv("NO_COLOR")).bytes &&
           !text_is(text_of(getenv("TERM")), "dumb");
}

static bool is_control(int32_t character) {
    return character < ' ' || (character >= 0x7F && character < 0xA0);
}

/* Writes the text, unless `out` is NULL, and returns its width. */
static size_t write_harmless(Text text, FILE *out) {
    size_t width = 0;
    while (text.length) {
        const char *start = text.bytes;
        int32_t character = text_next_character(&text);
        width += is_control(character) ? 1 : (size_t)utf8proc_charwidth(character);
        if (out && is_control(character))
            fputc(character == '\n' || character == '\t' ? ' ' : '?', out);
        else if (out)
            fwrite(start, 1, (size_t)(text.bytes - start), out);
    }
    return width;
}

static void write_line(FILE *out, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

static void write_line(FILE *out, const char *format, va_list arguments) {
    char line[4096];
    vsnprintf(line, sizeof line, format, arguments);
    write_harmless(text_of(line), out);
}

void terminal_note(const char *word, const char *format, ...) {
    fprintf(stderr, has_colour(stderr) ? CLEAR_LINE "\033[1m%s:\033[0m " : "%s: ", word);
    va_list arguments;
    va_start(arguments, format);
    write_line(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

void terminal_heading(const char *format, ...) {
    fputs(has_colour(stdout) ? "\033[1m" : "", stdout);
    va_list arguments;
    va_start(arguments, format);
    write_line(stdout, format, arguments);
    va_end(arguments);
    puts(has_colour(stdout) ? "\033[0m" : "");
}

bool terminal_reader_is_gone(void) {
    struct pollfd output = {.fd = STDOUT_FILENO};
    return poll(&output, 1, 0) == 1 && output.revents & (POLLERR | POLLHUP);
}

TextTable terminal_table(Arena *arena, const char *alignments, const char *headings) {
    TextTable table = {arena, alignments, {0}};
    for (Text rest = text_of(headings); rest.length;)
        terminal_cell(&table, text_next_field(&rest, '\t'));
    return table;
}

void terminal_cell(TextTable *table, Text text) {
    VECTOR_PUSH(table->arena, &table->cells, text);
}

void terminal_count(TextTable *table, double count) {
    terminal_cell(table, units_count(table->arena, count));
}

/* One very wide cell does not push the whole column out. */
void terminal_print(const TextTable *table, FILE *out) {
    enum { WIDEST = 72 };
    size_t columns = strlen(table->alignments);
    size_t *widths = ARENA_ZEROED(table->arena, size_t, columns);
    for (size_t i = 0; i < table->cells.count; i++)
        widths[i % columns] =
            MAX(widths[i % columns], MIN(write_harmless(table->cells.items[i], NULL), WIDEST));
    bool colour = has_colour(out);
    for (size_t i = 0, owed = 0; i < table->cells.count; i++) {
        Text cell = table->cells.items[i];
        size_t column = i % columns;
        size_t padding = widths[column] - MIN(widths[column], write_harmless(cell, NULL));
        bool right = table->alignments[column] == 'r';
        owed += right ? padding : 0;
        if (cell.length)
            fprintf(out, "%*s%s", (int)owed, "", colour && i < columns ? "\033[2m" : "");
        write_harmless(cell, out);
        owed = (cell.length ? 0 : owed) + (right ? 0 : padding) + 2;
        if (column + 1 < columns)
            continue;
        fputs(colour && i < columns ? "\033[0m\n" : "\n", out);
        owed = 0;
    }
}

Progress terminal_progress(double total) {
    return (Progress){isatty(STDERR_FILENO) ? total : 0, clock_steady(), 0};
}

void terminal_advance(Progress *progress, Arena *arena, double done, const char *stage) {
    enum { WIDTH = 24 };
    Micros now = clock_steady();
    if (progress->total <= 0 || (!stage && now < progress->shown_at + 100 * MILLISECOND))
        return;
    progress->shown_at = now;
    double share = MIN(done / progress->total, 1);
    double elapsed = (double)(now - progress->started + 1);
    fputs("\r", stderr);
    for (int i = 0; i < WIDTH; i++)
        fputs(i < share * WIDTH ? "█" : "░", stderr);
    fprintf(stderr, " %3.0f%%  %s/s  ", 100 * share,
            units_size(arena, done / elapsed * SECOND).bytes);
    fprintf(stderr, "%-24s",
            stage       ? stage
            : share > 0 ? text_format(arena, "%s left",
                                      units_duration(arena, elapsed / share - elapsed).bytes)
                              .bytes
                        : "");
}

void terminal_clear(Progress *progress) {
    if (progress->shown_at)
        fprintf(stderr, "\r%79s\r", "");
    progress->shown_at = 0;
}
