#include "query/advice/names.h"

#include "base/xml_characters.h"

/* Whether a live document has the label's namespace as its default one, or the label has none. */
static bool can_lack_a_prefix(const Labels *labels, Label label) {
    LabelName declaration = {NODE_NAMESPACE, label_name(labels, label)->uri, EMPTY_ATOM};
    Label found = dictionary_find(&labels->names, KEY_OF(declaration));
    return declaration.uri == EMPTY_ATOM || (found != NO_LABEL && label_is_live(labels, found));
}

/* A live label with the same local name in another namespace, or NO_LABEL. */
static Label namesake_of(const Labels *labels, const SoughtName *name, bool without_prefix) {
    LabelTest test = label_test_named(labels, name->kind, NULL, &name->local);
    PAIR_SET_EACH_OF (other, &labels->namespaced, test.local) {
        Label label = pair_value(*other.at);
        if (label != name->label && label_test_matches(&test, labels, label) &&
            label_is_live(labels, label) && (!without_prefix || can_lack_a_prefix(labels, label)))
            return label;
    }
    Label plain = label_test_named(labels, name->kind, &TEXT(""), &name->local).label;
    return plain != NO_LABEL && plain != name->label && label_is_live(labels, plain) ? plain
                                                                                     : NO_LABEL;
}

static void warn_of_namespace(Executor *executor, const SoughtName *name, Text uri) {
    bool element = name->kind == NODE_ELEMENT;
    bool as_default = element && !name->prefixed;
    const char *mark = element ? "" : "@";
    if (!uri.length) {
        executor_warn(executor, "%s%.*s is in no namespace; write %s*:%.*s", mark,
                      TEXT_BRIEF(name->local), mark, TEXT_BRIEF(name->local));
        return;
    }
    Text binding =
        executor->lasting->task->for_command_line
            ? text_format(executor->lasting, "-N '%s=%.*s'", as_default ? "" : "p", TEXT_BRIEF(uri))
            : text_format(executor->lasting, "\"namespaces\": {\"%s\": \"%.*s\"}",
                          as_default ? "" : "p", TEXT_BRIEF(uri));
    executor_warn(executor, "%s%.*s is in the namespace %.*s; write %s*:%.*s, or give %s%s", mark,
                  TEXT_BRIEF(name->local), TEXT_BRIEF(uri), mark, TEXT_BRIEF(name->local),
                  binding.bytes, as_default ? "" : " and use that prefix");
}

/* Some documents lack the name, and some have what looks the same, as `link` and `atom:link` do
 * not. */
static void advise_on_found_name(Executor *executor, const Names *names, const SoughtName *name) {
    const Graph *graph = names->graph;
    const Labels *labels = &graph->labels;
    if (!labels->namespaced.count || name->prefixed || name->kind != NODE_ELEMENT ||
        names->in_one_document ||
        label_documents(labels, name->label) >= graph_collection_documents(graph))
        return;
    Label other = namesake_of(labels, name, true);
    if (other == NO_LABEL)
        return;
    Text uri = label_uri(labels, other);
    executor_warn(executor,
                  "in some documents %.*s is in %s%.*s, and is not matched; write *:%.*s for all",
                  TEXT_BRIEF(name->local), uri.length ? "the namespace " : "no namespace",
                  TEXT_BRIEF(uri), TEXT_BRIEF(name->local));
}

/* NO_LABEL if none is near. */
static Label nearest_label(const Labels *labels, Task *task, const SoughtName *name) {
    size_t edits = name->local.length < 2 ? 0 : MIN(name->local.length / 4 + 1, 3);
    size_t best = 2 * edits + 2; /* twice the distance, one more for the other kind */
    Label nearest = NO_LABEL;
    for (Label label = 0; label < labels_count(labels); label++) {
        NodeKind kind = label_name(labels, label)->kind;
        if ((kind != NODE_ELEMENT && kind != NODE_ATTRIBUTE) || !label_is_live(labels, label))
            continue;
        Text local = label_local(labels, label);
        if (name->kind == NODE_ATTRIBUTE && text_starts_with(local, TEXT("@")))
            local = text_from(local, 1);
        size_t distance = 2 * text_distance(name->local, local, best / 2) + (kind != name->kind);
        task_tick(task, 4);
        if (distance >= best)
            continue;
        best = distance;
        nearest = label;
    }
    return nearest;
}

/* As the query's language wants it written, if it is a JSON key that is no XML name. */
static Text spell_label(Arena *arena, const Labels *labels, Label label, Language language) {
    Text local = label_local(labels, label);
    if (xml_is_name(local))
        return label_display(arena, labels, label);
    if (language == LANGUAGE_RPE)
        return text_format(arena, "\"%.*s\"", TEXT_BRIEF(local));
    char quote = memchr(local.bytes, '\'', local.length) ? '"' : '\'';
    return text_format(arena, "%s%c%.*s%c]",
                       language == LANGUAGE_JSONPATH ? "[" : "*[name()=", quote, TEXT_BRIEF(local),
                       quote);
}

static void warn_of_absence(Executor *executor, const Query *query, const SoughtName *name) {
    Arena *arena = executor->lasting;
    const Labels *labels = &query->names.graph->labels;
    Label nearest = nearest_label(labels, arena->task, name);
    Buffer advice = buffer_in(arena);
    if (nearest != NO_LABEL)
        buffer_format(&advice, "; did you mean %s?",
                      spell_label(arena, labels, nearest, query->request->language).bytes);
    if (name->compared)
        buffer_format(&advice, "%s it is a text, put it in quotes",
                      nearest == NO_LABEL ? "; if" : " If");
    executor_warn(executor, "the name %s%.*s does not occur%s",
                  name->kind == NODE_ATTRIBUTE ? "@" : "", TEXT_BRIEF(name->local),
                  buffer_string(&advice));
}

bool names_may_need_advice(const Names *names, bool found_nothing) {
    const Labels *labels = &names->graph->labels;
    for (size_t i = 0; i < names->sought.count; i++) {
        const SoughtName *name = &names->sought.items[i];
        bool absent = name->label == NO_LABEL || !label_is_live(labels, name->label);
        if ((absent && (found_nothing || name->in_column)) ||
            namesake_of(labels, name, false) != NO_LABEL)
            return true;
    }
    return false;
}

void advise_on_names(Executor *executor, const Query *query, bool found_nothing) {
    enum { MOST_NAME_WARNINGS = 5 }; /* which leaves room for those of other kinds */
    const Names *names = &query->names;
    const Labels *labels = &names->graph->labels;
    size_t earlier = executor->warnings.count;
    for (size_t i = 0; i < names->sought.count && executor->warnings.count < MOST_NAME_WARNINGS;
         i++) {
        const SoughtName *name = &names->sought.items[i];
        bool absent = name->label == NO_LABEL || !label_is_live(labels, name->label);
        if (!absent && !(found_nothing && name->plain)) {
            if (executor->warnings.count == earlier) /* the other names are likely to follow suit */
                advise_on_found_name(executor, names, name);
            continue;
        }
        Label other = namesake_of(labels, name, false);
        if (other != NO_LABEL)
            warn_of_namespace(executor, name, label_uri(labels, other));
        else if (absent && (found_nothing || name->in_column))
            warn_of_absence(executor, query, name);
    }
}
