#include "cli/commands/commands.h"

#include "base/units.h"
#include "cli/terminal.h"
#include "index/statistics/profile.h"

#include <stdlib.h>

enum { PATHS_SHOWN = 1000 };

static bool has_later_sibling(const cJSON *path) {
    double depth = client_number(path, "depth");
    for (path = path->next; path && client_number(path, "depth") > depth;)
        path = path->next;
    return path && client_number(path, "depth") == depth;
}

static Text write_samples(Arena *arena, const cJSON *samples) {
    enum { SAMPLES_WIDTH = 48 };
    Buffer out = buffer_in(arena);
    const cJSON *sample;
    cJSON_ArrayForEach (sample, samples) {
        Text text = text_of(sample->valuestring);
        if (out.length && out.length + text.length > SAMPLES_WIDTH)
            break;
        size_t shown = text_valid_length(text_slice(text, 0, MIN(text.length, SAMPLES_WIDTH)));
        buffer_format(&out, "%s%.*s%s", out.length ? " · " : "", (int)shown, text.bytes,
                      shown < text.length ? "…" : "");
    }
    return buffer_text(&out);
}

static void show_paths(Arena *arena, const cJSON *answer) {
    TextTable table = terminal_table(arena, "lrl", "path\tcount\tsample values");
    VECTOR(bool) goes_on = {0}; /* for each level above: whether its line runs further down */
    const cJSON *path;
    cJSON_ArrayForEach (path, fields_get(answer, "paths")) {
        goes_on.count = MIN(goes_on.count, (size_t)client_number(path, "depth") - 1);
        VECTOR_PUSH(arena, &goes_on, has_later_sibling(path));
        Buffer line = buffer_in(arena);
        for (size_t level = 1; level < goes_on.count; level++)
            buffer_add_string(&line, level + 1 < goes_on.count
                                         ? (goes_on.items[level] ? "│  " : "   ")
                                         : (goes_on.items[level] ? "├─ " : "└─ "));
        buffer_add_string(&line, client_string(path, "name"));
        terminal_cell(&table, buffer_text(&line));
        terminal_count(&table, client_number(path, "count"));
        terminal_cell(&table, write_samples(arena, fields_get(path, "samples")));
    }
    terminal_print(&table, stdout);
    if (client_number(answer, "unlisted") > 0)
        printf("and %s nodes on further paths\n",
               units_count(arena, client_number(answer, "unlisted")).bytes);
    putchar('\n');
}

static const char *target_of(const Invocation *invocation, const char *technique) {
    Arena *arena = &invocation->task->arena;
    return text_format(
               arena, "/profile?technique=%s&k=%.0f&kb=%.0f&kf=%.0f&td=%.0f",
               client_escape(arena, text_of(technique)), arguments_number(invocation, "k", 0, 1),
               arguments_number(invocation, "kb", 0, 1), arguments_number(invocation, "kf", 0, 1),
               arguments_number(invocation, "td", 0, 1))
        .bytes;
}

static void add_technique(TextTable *table, const cJSON *profile) {
    static const char *const COUNTS[] = {"partitions", "atomic", "complex", "mixed"};
    terminal_cell(table, text_of(client_string(profile, "technique")));
    for (size_t i = 0; i < COUNT_OF(COUNTS); i++)
        terminal_count(table, client_number(profile, COUNTS[i]));
    const cJSON *largest = cJSON_GetArrayItem(fields_get(profile, "largest"), 0);
    terminal_count(table, client_number(largest, "size"));
    terminal_cell(table, text_of(client_string(largest, "name")));
}

static int run_profile(const Invocation *invocation) {
    Arena *arena = &invocation->task->arena;
    const char *only = arguments_value(invocation, "technique");
    size_t faults;
    Client *client = commands_open_with_files(invocation, 0, NULL, &faults);
    if (!only && !arguments_value(invocation, "json"))
        show_paths(arena,
                   client_ask(client, invocation, "GET",
                              text_format(arena, "/paths?limit=%.0f",
                                          arguments_number(invocation, "limit", -1, PATHS_SHOWN))
                                  .bytes,
                              TEXT("")));
    TextTable table = terminal_table(
        arena, "lrrrrrl", "technique\tpartitions\tatomic\tcomplex\tmixed\tlargest\twhich is");
    const cJSON *profile = NULL;
    for (size_t i = 0; i < (only || arguments_value(invocation, "json") ? 1 : TECHNIQUES); i++) {
        profile =
            client_ask(client, invocation, "GET",
                       target_of(invocation, only ? only : profile_technique_names[i]), TEXT(""));
        if (profile)
            add_technique(&table, profile);
    }
    if (profile) {
        terminal_heading("Partitions of the %s vertices",
                         units_count(arena, client_number(profile, "vertices")).bytes);
        terminal_print(&table, stdout);
    }
    return faults ? EXIT_FAILURE : EXIT_SUCCESS;
}

const CliCommand profile_command = {
    "profile",
    "[PATH...]",
    "Show the structure: the tree of paths, then seven ways to partition it",
    0,
    SIZE_MAX,
    (const Option[]){
        {"limit", 'n', "N", "at most N paths (default: 1000; -1 for all)"},
        {"technique", 't', "NAME", "only label, parent, path, depth, skeleton, ak or fb"},
        {"k", 'k', "N", "how far back ak looks (default: 1)"},
        {"kb", 0, "N", "how far back fb looks (default: 1)"},
        {"kf", 0, "N", "how far forward fb looks (default: 1)"},
        {"td", 0, "N", "how often fb turns round (default: 1)"},
        {0},
    },
    OPTIONS_OF_CLIENTS | OPTIONS_OF_READING,
    run_profile,
};
