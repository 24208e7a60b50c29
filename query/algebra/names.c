#include "query/algebra/names.h"

#include "base/fields.h"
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

static _Noreturn void refuse_prefix(const Labels *labels, const Scanner *scanner, size_t at,
                                    Text prefix, Text local) {
    Text key =
        text_format(scanner->arena, "%.*s:%.*s", TEXT_ARGUMENTS(prefix), TEXT_ARGUMENTS(local));
    LabelTest test = label_test_named(labels, NODE_ELEMENT, &TEXT(""), &key);
    if (label_test_is_live(labels, &test))
        scanner_fail(scanner, at,
                     "the prefix %.*s is not declared; for the JSON key, write *[name()='%.*s']",
                     TEXT_BRIEF(prefix), TEXT_BRIEF(key));
    scanner_fail(scanner, at,
                 "the prefix %.*s is not declared; bind it %s, or write *: for any namespace",
                 TEXT_BRIEF(prefix),
                 task_hint(scanner->arena->task, "in the request's or the collection's namespaces",
                           "with -N PREFIX=URI"));
}

Text names_resolve(Names *names, const Scanner *scanner, size_t at, Text prefix, Text local) {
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
        refuse_prefix(labels, scanner, at, prefix, local);
    Buffer choices = buffer_in(scanner->arena);
    size_t live = 0;
    Label chosen = declared.items[0];
    for (size_t i = 0; i < declared.count && declared.count > 1; i++) {
        if (names->in_one_document && !occurs(names, scanner->arena, declared.items[i]))
            continue;
        chosen = declared.items[i];
        uri = label_uri(labels, chosen);
        buffer_format(&choices, "%s%.*s", live++ ? ", " : "", TEXT_BRIEF(uri));
    }
    if (live > 1)
        scanner_fail(
            scanner, at,
            "the documents bind the prefix %.*s to different namespaces; choose one %s: %s",
            TEXT_BRIEF(prefix),
            task_hint(scanner->arena->task, "in the request's namespaces", "with -N PREFIX=URI"),
            buffer_string(&choices));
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
        uri = names_resolve(names, scanner, at, prefix, local ? *local : TEXT("*"));
    return names_seek(names, scanner, at, kind, prefix.length > 0, any ? NULL : &uri, local);
}

LabelTest names_seek(Names *names, const Scanner *scanner, size_t at, NodeKind kind, bool prefixed,
                     const Text *uri, const Text *local) {
    LabelTest test = label_test_named(&names->graph->labels, kind, uri, local);
    if (local && (uri || !label_test_is_live(&names->graph->labels, &test)))
        VECTOR_PUSH(scanner->arena, &names->sought,
                    (SoughtName){*local, kind, uri && !uri->length, test.label,
                                 kind == NODE_ELEMENT && follows_equals(scanner->text, at),
                                 prefixed, names->in_column});
    return test;
}

void names_add_borrowed(const Names *names, Task *task, cJSON *namespaces) {
    const Labels *labels = &names->graph->labels;
    for (size_t i = 0; i < names->borrowed.count; i++) {
        Text prefix = text_copy(&task->arena, label_local(labels, names->borrowed.items[i]));
        Text uri = text_copy(&task->arena, label_uri(labels, names->borrowed.items[i]));
        if (!fields_get(namespaces, prefix.bytes))
            task_require(task, cJSON_AddStringToObject(namespaces, prefix.bytes, uri.bytes));
    }
}

LabelTest names_key(Names *names, Arena *arena, Text key) {
    LabelTest test = label_test_named(&names->graph->labels, NODE_ELEMENT, &TEXT(""), &key);
    VECTOR_PUSH(arena, &names->sought,
                (SoughtName){.local = key,
                             .kind = NODE_ELEMENT,
                             .label = test.label,
                             .prefixed = true,
                             .in_column = names->in_column});
    return test;
}
