#include "cli/loading/tally.h"

#include "base/units.h"
#include "cli/client.h"
#include "format/compression.h"
#include "format/mends.h"

#include <stdlib.h>

typedef struct Grouped {
    Text subject;
    uint64_t count; /* 0 if it counts nothing */
    Text ending;    /* after the count */
    const char *first_file;
    const char *last_file;
    size_t files;
} Grouped;

Tally tally_begin(Arena *arena, Json *outcomes) {
    return (Tally){arena, outcomes, .groups = map_in(arena), .names = map_in(arena),
                   .siblings = map_in(arena)};
}

static uint64_t key_of_text(Text text) {
    return text_hash(text) >> 1;
}

void tally_fault(Tally *tally, Provenance origin, const char *problem) {
    terminal_clear(&tally->progress);
    if (origin.part)
        terminal_note("error", "%s#%zu: %s", origin.file, origin.part, problem);
    else
        terminal_note("error", "%s: %s", origin.file, problem);
    tally->faults++;
}

void tally_skip(Tally *tally, const char *file) {
    if (!tally->skipped++)
        tally->first_skipped = text_copy(tally->arena, text_of(file)).bytes;
}

/* Takes a warning apart at its WARNING_COUNT, if it has one. */
static Grouped read_warning(Text warning) {
    const char *end = memmem(warning.bytes, warning.length, " in all", strlen(" in all"));
    const char *digits = end;
    while (digits && digits > warning.bytes && text_is_digit(digits[-1]))
        digits--;
    Text subject = {warning.bytes, digits ? (size_t)(digits - warning.bytes) : 0};
    if (digits == end || !text_ends_with(subject, TEXT(": ")))
        return (Grouped){.subject = warning, .ending = TEXT("")};
    return (Grouped){subject, strtoull(digits, NULL, 10),
                     .ending = text_from(warning, (size_t)(end - warning.bytes))};
}

void tally_warn(Tally *tally, const char *file, Text warning) {
    Grouped read = read_warning(warning);
    uint64_t key = key_of_text(read.subject) ^ (read.count ? key_of_text(text_of(file)) : 0);
    uint64_t *position = map_at(&tally->groups, key);
    if (!*position) {
        VECTOR_PUSH(tally->arena, &tally->warnings,
                    (Grouped){text_copy(tally->arena, read.subject), 0,
                              text_copy(tally->arena, read.ending), file, NULL, 0});
        *position = tally->warnings.count;
    }
    Grouped *group = &tally->warnings.items[*position - 1];
    group->count += read.count;
    group->files += group->last_file != file;
    group->last_file = file;
}

/* The same for the files of one folder with one ending. */
static uint64_t key_of_siblings(const char *file) {
    Text path = compression_strip_ending(text_of(file));
    const char *slash = memrchr(path.bytes, '/', path.length);
    size_t name = slash ? (size_t)(slash - path.bytes) : 0;
    const char *dot = memrchr(path.bytes + name, '.', path.length - name);
    return key_of_text(text_slice(path, 0, name)) ^
           key_of_text(text_from(path, dot ? (size_t)(dot - path.bytes) : path.length)) >> 1;
}

static void note_stored(Tally *tally, Task *task, Provenance origin, const cJSON *outcome) {
    Text name = text_of(client_string(outcome, "name"));
    if ((*map_at(&tally->names, key_of_text(name)))++)
        tally_warn(
            tally, origin.file,
            text_format(
                &task->arena,
                "documents have the name of an earlier one, and have replaced it" WARNING_COUNT
                ", the first being \"%.*s\"",
                (uint64_t)1, TEXT_BRIEF(name)));
    else
        tally->documents++;
    tally->nodes += client_number(outcome, "nodes");
    Text format = text_of(client_string(outcome, "format"));
    if (text_is(format, "jsonl"))
        *map_at(&tally->siblings, key_of_siblings(origin.file)) = true;
    if (text_is(format, "json") && origin.is_one_line)
        VECTOR_PUSH(tally->arena, &tally->single_lines, origin.file);
}

void tally_outcome(Tally *tally, Task *task, Provenance origin, const cJSON *outcome) {
    const cJSON *warning;
    cJSON_ArrayForEach (warning, fields_get(outcome, "warnings"))
        tally_warn(tally, origin.file, text_of(warning->valuestring));
    if (tally->outcomes)
        json_raw(tally->outcomes, NULL, fields_print(task, outcome));
    if (fields_get(outcome, "error"))
        tally_fault(tally, origin, client_string(fields_get(outcome, "error"), "detail"));
    else
        note_stored(tally, task, origin, outcome);
}

void tally_end(Tally *tally) {
    terminal_clear(&tally->progress);
    for (size_t i = 0; i < tally->single_lines.count; i++)
        if (map_get(&tally->siblings, key_of_siblings(tally->single_lines.items[i])))
            tally_warn(
                tally, tally->single_lines.items[i],
                TEXT("one line was read as one JSON value, while the files beside it are JSON "
                     "Lines, whose root is an array; give --input jsonl to read all alike"));
    for (size_t i = 0; i < tally->warnings.count; i++) {
        const Grouped *group = &tally->warnings.items[i];
        const char *others =
            group->files > 1 ? text_format(tally->arena, " and %zu more", group->files - 1).bytes
                             : "";
        const char *count =
            group->count ? text_format(tally->arena, "%" PRIu64, group->count).bytes : "";
        terminal_note("warning", "%s%s: %s%s%s", group->first_file, others, group->subject.bytes,
                      count, group->ending.bytes);
    }
    if (tally->skipped)
        terminal_note(
            "warning",
            "skipped %zu file%s not named like XML or JSON, such as %s; --include GLOB takes more",
            tally->skipped, tally->skipped == 1 ? "" : "s", tally->first_skipped);
}

void tally_report(const Tally *tally, Micros took) {
    Arena *arena = tally->arena;
    Buffer line = buffer_in(arena);
    buffer_format(&line, "loaded %s document%s, %s nodes, %s in %s",
                  units_count(arena, (double)tally->documents).bytes,
                  tally->documents == 1 ? "" : "s", units_count(arena, tally->nodes).bytes,
                  units_size(arena, tally->bytes).bytes, units_duration(arena, (double)took).bytes);
    if (tally->unchanged)
        buffer_format(&line, "; %zu unchanged", tally->unchanged);
    if (tally->skipped)
        buffer_format(&line, "; %zu skipped", tally->skipped);
    if (tally->left_out)
        buffer_format(&line, "; %zu elements or values outside the records left out",
                      tally->left_out);
    if (tally->faults)
        buffer_format(&line, "; %zu failed", tally->faults);
    fprintf(stderr, "%s\n", buffer_string(&line));
}
