#include "cli/commands/commands.h"

#include "base/files.h"
#include "base/sort.h"
#include "base/units.h"
#include "cli/terminal.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_CLIENTS = 1024, FAULTS_SHOWN = 10 };

typedef struct {
    Text request;
    size_t line;
    Micros at;    /* -1 if it was not recorded */
    double count; /* likewise */
    Micros took;
    double found;
    bool failed;
} Replayed;

typedef struct {
    const Client *model;
    VECTOR(Replayed) queries;
    double speed; /* 0 for as fast as possible */
    Micros started;
    Micros first_at;
    atomic_size_t next;
    atomic_size_t faults;
} Replay;

typedef struct {
    Arena *arena;
    Text line;
    const char *language;
    Replayed query;
} LineReading;

/* A line that starts with a brace is an entry of an exported log. Any other line is a query. */
static void read_line(Task *task, void *context) {
    LineReading *reading = context;
    bool is_entry = reading->line.bytes[0] == '{';
    cJSON *request =
        fields_adopt(task, is_entry ? cJSON_Duplicate(fields_parse(task, reading->line), true)
                                    : cJSON_CreateObject());
    if (!is_entry) {
        task_require(task, cJSON_AddStringToObject(request, "query",
                                                   text_copy(&task->arena, reading->line).bytes));
        if (reading->language)
            task_require(task, cJSON_AddStringToObject(request, "language", reading->language));
    }
    reading->query.at = clock_parse(client_string(request, "at"));
    reading->query.count = fields_get(request, "count") ? client_number(request, "count") : -1;
    static const char *const NOT_ASKED[] = {"at", "took_us", "count", "format"};
    for (size_t i = 0; i < COUNT_OF(NOT_ASKED); i++)
        cJSON_DeleteItemFromObjectCaseSensitive(request, NOT_ASKED[i]);
    reading->query.request = text_copy(reading->arena, fields_print(task, request));
}

static void read_log(const Invocation *invocation, Replay *replay) {
    Task *task = invocation->task;
    const char *path = invocation->operands.items[0].bytes;
    Text rest = files_read(&task->arena, strcmp(path, "-") == 0 ? "/dev/stdin" : path);
    if (text_starts_with(rest, TEXT("\xEF\xBB\xBF")))
        rest = text_from(rest, 3);
    if (memchr(rest.bytes, '\0', rest.length))
        task_fail(task, ERROR_BAD_REQUEST,
                  "%s is not UTF-8 text; unpack it, or convert it with iconv", path);
    char line_end = memchr(rest.bytes, '\n', rest.length) ? '\n' : '\r';
    const char *language = arguments_value(invocation, "language");
    for (size_t number = 1; rest.length; number++) {
        LineReading reading = {
            &task->arena, text_trim(text_next_field(&rest, line_end)), language, {.line = number}};
        if (!reading.line.length || reading.line.bytes[0] == '#')
            continue;
        if (!task_run(read_line, &reading, &task->error)) {
            error_prefix(&task->error, "%s:%zu: ", path, number);
            task_raise(task);
        }
        VECTOR_PUSH(&task->arena, &replay->queries, reading.query);
    }
    if (!replay->queries.count)
        task_fail(task, ERROR_BAD_REQUEST, "%s has no queries", path);
    replay->first_at = replay->queries.items[0].at;
    if (replay->speed > 0 && replay->first_at < 0)
        task_fail(task, ERROR_USAGE, "--speed needs an exported log, which has the times");
}

typedef struct {
    Replay *replay;
    Client *client;
    Replayed *query;
    pthread_t thread;
    Error error;
} Player;

/* An answer is not parsed, since its `count` comes first or, if XQuery streams it, right after the
 * items. An answer that is a value counts as one. */
static double count_in(Text answer) {
    const Text starts[] = {TEXT("{\"type\":\"nodes\",\"count\":"),
                           TEXT("{\"type\":\"sequence\",\"count\":")};
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        if (text_starts_with(answer, starts[i]))
            return strtod(answer.bytes + starts[i].length, NULL);
    Text after_items = TEXT("],\"count\":");
    bool is_streamed = text_starts_with(answer, TEXT("{\"type\":\"sequence\""));
    for (; is_streamed && answer.length; answer.length--)
        if (text_ends_with(answer, after_items))
            return strtod(answer.bytes + answer.length, NULL);
    return 1;
}

static void play_one(Task *task, void *context) {
    const Player *player = context;
    Replayed *query = player->query;
    Micros started = clock_steady();
    Reply reply = client_send(player->client, &task->arena,
                              (ClientRequest){"POST", "/query", source_of(query->request), NULL});
    query->took = clock_steady() - started;
    query->failed = reply.status != 200;
    query->found = count_in(reply.body);
    if (query->failed && atomic_fetch_add(&player->replay->faults, 1) < FAULTS_SHOWN)
        terminal_note("error", "line %zu: %s", query->line, client_problem(&task->arena, &reply));
}

static void play_share(Task *task, void *context) {
    Player *player = context;
    Replay *replay = player->replay;
    player->client = client_duplicate(task, replay->model);
    for (size_t next; (next = atomic_fetch_add(&replay->next, 1)) < replay->queries.count;) {
        player->query = &replay->queries.items[next];
        Micros early =
            replay->speed > 0
                ? replay->started +
                      (Micros)((double)(player->query->at - replay->first_at) / replay->speed) -
                      clock_steady()
                : 0;
        if (early > 0)
            clock_sleep(early);
        if (!task_run(play_one, player, &task->error))
            task_raise(task);
    }
}

static void *play(void *context) {
    Player *player = context;
    if (!task_run(play_share, player, &player->error))
        atomic_store(&player->replay->next, SIZE_MAX / 2);
    return NULL;
}

static void play_all(Task *task, Replay *replay, size_t clients) {
    Player *players = ARENA_ZEROED(&task->arena, Player, clients);
    size_t started = 0;
    replay->started = clock_steady();
    for (; started < clients; started++) {
        players[started].replay = replay;
        if (pthread_create(&players[started].thread, NULL, play, &players[started]) != 0)
            break;
    }
    for (size_t i = 0; i < started; i++)
        pthread_join(players[i].thread, NULL);
    if (started < clients)
        task_fail(task, ERROR_SYSTEM, "cannot start %zu clients", clients);
    for (size_t i = 0; i < started; i++) {
        task->error = players[i].error;
        if (task->error.code)
            task_raise(task);
    }
}

static void report(const Invocation *invocation, const Replay *replay, Micros took) {
    Arena *arena = &invocation->task->arena;
    size_t count = replay->queries.count;
    uint64_t *times = ARENA_ARRAY(arena, uint64_t, count);
    size_t changed = 0;
    for (size_t i = 0; i < count; i++) {
        const Replayed *query = &replay->queries.items[i];
        times[i] = (uint64_t)query->took;
        if (!query->failed && query->count >= 0 && query->count != query->found &&
            changed++ < FAULTS_SHOWN)
            terminal_note("changed", "line %zu: the count was %.0f and is %.0f", query->line,
                          query->count, query->found);
    }
    sort_64(arena, times, count);
    static const char *const NAMES[] = {"queries", "errors", "changed", "per_second",
                                        "p50_us",  "p90_us", "p99_us",  "max_us"};
    const uint64_t figures[] = {count,
                                atomic_load(&replay->faults),
                                changed,
                                (uint64_t)llround((double)count * SECOND / (double)MAX(took, 1)),
                                times[count / 2],
                                times[count * 9 / 10],
                                times[count * 99 / 100],
                                times[count - 1]};
    Buffer out = buffer_in(arena);
    Json json = json_into(&out);
    TextTable table = terminal_table(
        arena, "rrrrrrrr", "queries\terrors\tchanged counts\tqueries/s\tp50\tp90\tp99\tmax");
    json_open_object(&json, NULL);
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        json_integer(&json, NAMES[i], figures[i]);
        terminal_cell(&table, (text_ends_with(text_of(NAMES[i]), TEXT("_us"))
                                   ? units_duration
                                   : units_count)(arena, (double)figures[i]));
    }
    json_close_object(&json);
    if (arguments_value(invocation, "json"))
        puts(buffer_string(&out));
    else
        terminal_print(&table, stdout);
}

static int run_replay(const Invocation *invocation) {
    Replay replay = {.speed = arguments_number(invocation, "speed", 1e-6, 0)};
    double clients = arguments_number(invocation, "clients", 1, 1);
    if (clients > MOST_CLIENTS)
        task_fail(invocation->task, ERROR_USAGE, "--clients is at most %d", MOST_CLIENTS);
    read_log(invocation, &replay);
    replay.model = client_open(invocation, STORE_EXISTING);
    play_all(invocation->task, &replay, (size_t)clients);
    report(invocation, &replay, clock_steady() - replay.started);
    return atomic_load(&replay.faults) ? EXIT_FAILURE : EXIT_SUCCESS;
}

const CliCommand replay_command = {
    "replay",
    "LOG",
    "Replay an exported log, or a file of one query a line",
    1,
    1,
    (const Option[]){
        {"speed", 0, "N", "at N times the recorded pace, not as fast as possible"},
        {"clients", 0, "N", "with N clients at once (default: 1)"},
        {"language", 'l', "NAME", "of plain queries: xpath (default), xquery, rpe or jsonpath"},
        {0},
    },
    OPTIONS_OF_CLIENTS,
    run_replay,
};
