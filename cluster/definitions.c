#include "cluster/definitions.h"

#include "base/fields.h"

static Etag etag_of(const Head *head) {
    return head->id ? etag_of_collection(head->id, head->version) : NO_ETAG;
}

void definitions_check_rules(const Commit *commit) {
    const cJSON *rule;
    cJSON_ArrayForEach (rule, settings_parse(commit->task, commit->settings)->rules)
        if (commit->head.shards &&
            !text_is(text_of(cJSON_GetStringValue(fields_get(rule, "scope"))), "document"))
            task_fail(commit->task, ERROR_BAD_REQUEST,
                      "in a sharded collection references stay within their document, so the rule "
                      "from %.200s needs the scope \"document\"",
                      fields_get(rule, "from")->valuestring);
}

void definitions_check_link(const Commit *commit, Link link) {
    if (commit->head.shards && link.from.version != link.to.version)
        task_fail(commit->task, ERROR_BAD_REQUEST,
                  "in a sharded collection references stay within their document, and this link's "
                  "ends are in two");
}

/* With other shards it is another collection to the nodes, which takes over the DTDs. */
void definitions_set_layout(Commit *commit, Layout layout) {
    /* One replica would be out of reach whenever its node restarts. */
    enum { USUAL_REPLICAS = 2 };
    Head *head = &commit->head;
    uint32_t shards = layout.shards ? layout.shards : MAX(head->shards, layout.replicas > 0);
    if (shards != head->shards && head->documents)
        task_fail(commit->task, ERROR_BAD_REQUEST,
                  "the number of shards is fixed once a collection has documents; to change it, "
                  "use `trodden export` and `trodden import`");
    if (shards != head->shards && commit->before.id) {
        commit_create(commit);
        SESSION_DO(commit->session, "UPDATE dtds SET collection = $2 WHERE collection = $1",
                   sql_number(commit->before.id), sql_number(head->id));
    }
    head->shards = shards;
    head->replicas = layout.replicas             ? layout.replicas
                     : shards && !head->replicas ? USUAL_REPLICAS
                                                 : head->replicas;
}

static void change_settings(Commit *commit, const Definition *definition) {
    Task *task = commit->task;
    Text settings = settings_change(task, settings_parse(task, commit->settings),
                                    definition->command->settings, definition->labels);
    definitions_set_layout(commit, definition->layout);
    if (!text_equal(settings, commit->settings))
        commit->head.defined = ++commit->head.version;
    commit->settings = settings;
    definitions_check_rules(commit);
}

void definitions_put_dtd(Commit *commit, Text name, Text content) {
    SESSION_DO(commit->session,
               "INSERT INTO dtds VALUES ($1, $2, $3, $4) ON CONFLICT (collection, name) DO UPDATE "
               "SET version = $3, content = $4",
               sql_number(commit->head.id), sql_bytes(name), sql_number(commit->head.version),
               sql_bytes(content));
    commit->head.defined = commit->head.version;
}

static void change_dtd(Commit *commit, const Command *command) {
    Session *session = commit->session;
    SESSION_START(session, "SELECT content FROM dtds WHERE collection = $1 AND name = $2",
                  sql_number(commit->head.id), sql_bytes(command->name));
    precondition_require(commit->task, command->precondition, "DTD",
                         session_next(session) ? etag_of_dtd(session_bytes(session)) : NO_ETAG);
    commit->head.version++;
    definitions_put_dtd(commit, command->name, command->content);
}

#define THE_LINK                                                                                   \
    "collection = $1 AND from_version = $2 AND from_offset = $3 AND to_version = $4 AND "          \
    "to_offset = $5 AND died IS NULL"

#define LINK_VALUES(commit, link)                                                                  \
    sql_number((commit)->head.id), sql_number((link).from.version),                                \
        sql_number((link).from.offset), sql_number((link).to.version),                             \
        sql_number((link).to.offset), sql_number((commit)->head.version)

void definitions_put_link(Commit *commit, Link link, uint32_t shard) {
    SESSION_DO(commit->session,
               "INSERT INTO links SELECT $1, $6, NULL, $7, $2, $3, $4, $5 WHERE NOT EXISTS (SELECT "
               "FROM links WHERE " THE_LINK ")",
               LINK_VALUES(commit, link), sql_number(shard));
}

static void change_link(Commit *commit, const Definition *definition) {
    Session *session = commit->session;
    Link link = definition->command->link;
    definitions_check_link(commit, link);
    SESSION_START(session,
                  "SELECT count(*), min(shard) FROM documents WHERE collection = $1 AND version IN "
                  "($2, $3) AND died IS NULL",
                  sql_number(definition->id), sql_number(link.from.version),
                  sql_number(link.to.version));
    if (definition->id != commit->head.id || !session_next(session) ||
        session_number(session) != 1U + (link.from.version != link.to.version))
        writer_refuse_link(commit->task, true);
    uint32_t shard = (uint32_t)session_number(session);
    commit->head.version++;
    if (definition->command->kind == COMMAND_LINK) {
        definitions_put_link(commit, link, shard);
        return;
    }
    SESSION_START(session, "UPDATE links SET died = $6 WHERE " THE_LINK " RETURNING born",
                  LINK_VALUES(commit, link));
    if (!session_next(session))
        writer_refuse_link(commit->task, false);
}

void definitions_change(Commit *commit, void *context) {
    const Definition *definition = context;
    Command *command = definition->command;
    if (!command || command->kind == COMMAND_LINK || command->kind == COMMAND_UNLINK)
        commit_require_collection(commit);
    if (!command || command->kind != COMMAND_DTD)
        precondition_require(commit->task, command ? command->precondition : definition->on_drop,
                             "collection", etag_of(&commit->before));
    if (!command) {
        commit->head = (Head){0};
        return;
    }
    command->created = !commit->before.id;
    if (command->created)
        commit_create(commit);
    if (command->kind == COMMAND_SETTINGS)
        change_settings(commit, definition);
    else if (command->kind == COMMAND_DTD)
        change_dtd(commit, command);
    else
        change_link(commit, definition);
    command->version = commit->head.version;
}
