#include "cli/commands/commands.h"

#include "base/number.h"
#include "cli/terminal.h"

#include <stdlib.h>

static void show_rules(Arena *arena, const cJSON *rules) {
    TextTable table =
        terminal_table(arena, "rllrrl", "rule\tfrom\tto\tresolved\tdangling\toptions");
    double number = 0;
    const cJSON *rule;
    cJSON_ArrayForEach (rule, rules) {
        terminal_count(&table, ++number);
        terminal_cell(&table, text_of(client_string(rule, "from")));
        terminal_cell(&table, text_of(client_string(rule, "to")));
        terminal_count(&table, client_number(rule, "resolved"));
        terminal_count(&table, client_number(rule, "dangling"));
        const char *strip = client_string(rule, "strip");
        terminal_cell(
            &table,
            text_trim(text_format(
                arena, "%s%s%s%s", cJSON_IsTrue(fields_get(rule, "split")) ? " split" : "",
                strcmp(client_string(rule, "scope"), "document") == 0 ? " per document" : "",
                *strip ? " strip " : "", strip)));
    }
    if (number > 0)
        terminal_print(&table, stdout);
    else
        fputs("no rules; add one with `trodden rules add FROM TO`\n", stderr);
}

static void add_rule(const Invocation *invocation, cJSON *rules) {
    Task *task = invocation->task;
    cJSON *rule = task_require(task, cJSON_CreateObject());
    cJSON_AddItemToArray(rules, rule);
    const char *members[][2] = {{"from", invocation->operands.items[1].bytes},
                                {"to", invocation->operands.items[2].bytes},
                                {"strip", arguments_value(invocation, "strip")},
                                {"scope", arguments_value(invocation, "scope")}};
    for (size_t i = 0; i < COUNT_OF(members); i++)
        if (members[i][1])
            task_require(task, cJSON_AddStringToObject(rule, members[i][0], members[i][1]));
    if (arguments_value(invocation, "split"))
        task_require(task, cJSON_AddTrueToObject(rule, "split"));
}

static Text change_rules(const Invocation *invocation, Client *client, bool adds) {
    Task *task = invocation->task;
    Reply reply = (adds ? client_send : client_require)(
        client, &task->arena, (ClientRequest){.method = "GET", .target = ""});
    if (reply.status != 200 && reply.status != 404)
        task_fail(task, ERROR_SYSTEM, "%s", client_problem(&task->arena, &reply));
    cJSON *rules = fields_adopt(
        task,
        reply.status == 200
            ? cJSON_Duplicate(fields_get(client_parse(&task->arena, &reply), "references"), true)
            : cJSON_CreateArray());
    double number = number_parse(invocation->operands.items[1]);
    if (adds)
        add_rule(invocation, rules);
    else if (number >= 1 && number <= cJSON_GetArraySize(rules) && number == (int)number)
        cJSON_DeleteItemFromArray(rules, (int)number - 1);
    else
        task_fail(task, ERROR_NOT_FOUND,
                  "there is no rule %.20s; `trodden rules` shows their numbers",
                  invocation->operands.items[1].bytes);
    return text_format(&task->arena, "{\"references\":%s}", fields_print(task, rules).bytes);
}

static int run_rules(const Invocation *invocation) {
    const TextList *operands = &invocation->operands;
    bool adds = operands->count == 3 && text_is(operands->items[0], "add");
    bool changes = adds || (operands->count == 2 && text_is(operands->items[0], "remove"));
    if (operands->count && !changes)
        task_fail(invocation->task, ERROR_USAGE,
                  "rules takes nothing, add FROM TO, or remove NUMBER");
    Client *client = client_open(invocation, adds ? STORE_ANY : STORE_EXISTING);
    const cJSON *collection =
        client_ask(client, invocation, changes ? "PUT" : "GET", "",
                   changes ? change_rules(invocation, client, adds) : TEXT(""));
    if (collection)
        show_rules(&invocation->task->arena, fields_get(collection, "references"));
    return EXIT_SUCCESS;
}

const CliCommand rules_command = {
    "rules",
    "[add FROM TO | remove NUMBER]",
    "Show, add or remove the rules that make references",
    0,
    3,
    (const Option[]){
        {"split", 0, NULL, "read FROM as a list separated by whitespace"},
        {"strip", 0, "PREFIX", "drop this prefix from FROM, such as #"},
        {"scope", 0, "document", "resolve within each document only"},
        {0},
    },
    OPTIONS_OF_CLIENTS,
    run_rules,
};
