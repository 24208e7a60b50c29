#include "query/algebra/names.h"

#include "base/memory.h"
#include "graph/axis.h"

static bool occurs(const Names *names, Arena *arena, Label label) {
    LabelTest test = label_test_of(&names->graph->labels, label);
    return axis_scan(&(Walk){.graph = names->graph, .arena = arena}, names->range, &test).count > 0;
}

static bool find_given(const Names *names, Task *task, Text prefix, Text *uri) {
    for (size_t i = 0; i < COUNT_OF(names->namespaces); i++) {
        const cJSON *binding;
        cJSON_ArrayForEach (binding, names->namespaces[i]) {
            task_tick(task, 1);
            if (!text_is(prefix, binding->string))
                continue;
            *uri = text_of(binding->valuestring);
            return true;
        }
    }
    return false;
}

static Text resolve(Names *names, const Scanner *scanner, size_t at, Text prefix) {
    const Labels *labels = &names->graph->labels;
    Text uri = TEXT(XML_NAMESPACE);
    if (find_given(names, scanner->arena->task, prefix, &uri) || text_is(prefix, "xml"))
        return uri;
    NodeList declared = {0};
    for (size_t i = 0; i < labels->declarations.count; i++)
        if (text_equal(label_local(labels, labels->declarations.items[i]), prefix) &&
            label_is_live(labels, labels->declarations.items[i]))
            VECTOR_PUSH(scanner->arena, &declared, labels->declarations.items[i]);
    task_tick(scanner->arena->task, labels->declarations.count);
    if (!declared.count)
        scanner_fail(scanner, at,
                     "the prefix %.*s is not declared; bind it in the request's or the "
                     "collection's namespaces, or write *: for any namespace",
                     TEXT_BRIEF(prefix));
    Buffer choices = buffer_in(scanner->arena);
    size_t live = 0;
    Label chosen = declared.items[0];
    for (size_t i = 0; i < declared.count && declared.count > 1; i++) {
        if (!occurs(names, scanner->arena, declared.items[i]))
            continue;
        chosen = declared.items[i];
        uri = label_uri(labels, chosen);
        buffer_format(&choices, "%s%.*s", live++ ? ", " : "", TEXT_BRIEF(uri));
    }
    if (live > 1)
        scanner_fail(scanner, at,
                     "the documents bind the prefix %.*s to different namespaces; choose one in "
                     "the request's namespaces: %s",
                     TEXT_BRIEF(prefix), buffer_string(&choices));
    VECTOR_PUSH(scanner->arena, &names->borrowed, chosen);
    return label_uri(labels, chosen);
}

static bool follows_equals(Text query, size_t at) {
    while (at && text_is_space(query.bytes[at - 1]))
        at--;
    return at && query.bytes[at - 1] == '=';
}

LabelTest names_test(Names *names, const Scanner *scanner, size_t at, NodeKind kind, Text prefix,
                     const Text *local) {
    Text uri = TEXT("");
    bool any = text_is(prefix, "*");
    if (!prefix.length && kind == NODE_ELEMENT)
        find_given(names, scanner->arena->task, prefix, &uri);
    else if (prefix.length && !any)
        uri = resolve(names, scanner, at, prefix);
    LabelTest test = label_test_named(&names->graph->labels, kind, any ? NULL : &uri, local);
    if (local && (!any || !label_test_is_live(&names->graph->labels, &test)))
        VECTOR_PUSH(scanner->arena, &names->sought,
                    (SoughtName){*local, kind, !any && !uri.length, test.label,
                                 kind == NODE_ELEMENT && follows_equals(scanner->text, at)});
    return test;
}

LabelTest names_key(Names *names, Arena *arena, Text key) {
    LabelTest test = label_test_named(&names->graph->labels, NODE_ELEMENT, &TEXT(""), &key);
    VECTOR_PUSH(arena, &names->sought,
                (SoughtName){.local = key, .kind = NODE_ELEMENT, .label = test.label});
    return test;
}

static bool warn_of_namespace(const Names *names, Arena *arena, const SoughtName *name,
                              TextList *warnings) {
    const Labels *labels = &names->graph->labels;
    LabelTest test = label_test_named(labels, name->kind, NULL, &name->local);
    PAIR_SET_EACH_OF (other, &labels->namespaced, test.local) {
        Label label = pair_value(*other.at);
        if (label == name->label || !label_test_matches(&test, labels, label) ||
            !label_is_live(labels, label))
            continue;
        Text uri = label_uri(labels, label);
        bool element = name->kind == NODE_ELEMENT;
        const char *mark = element ? "" : "@";
        VECTOR_PUSH(arena, warnings,
                    text_format(arena,
                                "%s%.*s is in the namespace %.*s; write %s*:%.*s, or give "
                                "\"namespaces\": {\"%s\": \"%.*s\"}%s",
                                mark, TEXT_BRIEF(name->local), TEXT_ARGUMENTS(uri), mark,
                                TEXT_BRIEF(name->local), element && name->plain ? "" : "p",
                                TEXT_ARGUMENTS(uri),
                                element && name->plain ? "" : " and use that prefix"));
        return true;
    }
    return false;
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
        size_t distance = 2 * text_distance(name->local, label_local(labels, label), best / 2) +
                          (kind != name->kind);
        task_tick(task, 4);
        if (distance >= best)
            continue;
        best = distance;
        nearest = label;
    }
    return nearest;
}

static void warn_of_absence(const Names *names, Arena *arena, const SoughtName *name,
                            TextList *warnings) {
    Label nearest = nearest_label(&names->graph->labels, arena->task, name);
    Buffer warning = buffer_in(arena);
    buffer_format(&warning, "the name %s%.*s does not occur",
                  name->kind == NODE_ATTRIBUTE ? "@" : "", TEXT_BRIEF(name->local));
    if (nearest != NO_LABEL) {
        Text other = label_display(arena, &names->graph->labels, nearest);
        buffer_format(&warning, "; did you mean %.*s?", TEXT_BRIEF(other));
    }
    if (name->compared)
        buffer_format(&warning, "%s it is a text, put it in quotes",
                      nearest == NO_LABEL ? "; if" : " If");
    VECTOR_PUSH(arena, warnings, buffer_text(&warning));
}

void names_warn(const Names *names, Arena *arena, bool found_nothing, TextList *warnings) {
    /* More would bury the first, which is usually the cause of the rest. */
    enum { MOST_NAME_WARNINGS = 5 };
    for (size_t i = 0; i < names->sought.count && warnings->count < MOST_NAME_WARNINGS; i++) {
        const SoughtName *name = &names->sought.items[i];
        bool absent = name->label == NO_LABEL || !label_is_live(&names->graph->labels, name->label);
        if (!absent && !(found_nothing && name->plain))
            continue;
        size_t before = warnings->count;
        if (!warn_of_namespace(names, arena, name, warnings) && absent && found_nothing)
            warn_of_absence(names, arena, name, warnings);
        for (size_t j = 0; j < before && warnings->count > before; j++)
            if (text_equal(warnings->items[j], warnings->items[before]))
                warnings->count--;
    }
}
