/* Random documents and queries against libxml2, on every access path, before and after tuning. */
#include "base/sort.h"
#include "tests/support/fixture.h"
#include "tests/support/random.h"

#include <libxml/parser.h>
#include <libxml/xpath.h>

enum { QUERIES = 40 };

/* Where the node is, as the field `path` says it. */
static void write_path(xmlNodePtr node, Buffer *out) {
    if (node->type == XML_DOCUMENT_NODE)
        return;
    write_path(node->parent, out);
    size_t position = 1;
    for (xmlNodePtr before = node->prev; before; before = before->prev)
        position += before->type == node->type && xmlStrEqual(before->name, node->name);
    if (node->type == XML_ATTRIBUTE_NODE)
        buffer_format(out, "/@%s", node->name);
    else if (node->type == XML_PI_NODE)
        buffer_format(out, "/processing-instruction('%s')[%zu]", node->name, position);
    else
        buffer_format(out, "/%s%s[%zu]", node->name, node->type == XML_ELEMENT_NODE ? "" : "()",
                      position);
}

static int in_document_order(const void *a, const void *b) {
    return SORT_ORDER((uintptr_t)(*(const xmlNodePtr *)a)->_private,
                      (uintptr_t)(*(const xmlNodePtr *)b)->_private);
}

/* libxml2's own sorting misplaces text that follows an element. */
static void number_nodes(xmlNodePtr node, uintptr_t *number) {
    node->_private = (void *)++*number;
    for (xmlAttrPtr attribute = node->type == XML_ELEMENT_NODE ? node->properties : NULL; attribute;
         attribute = attribute->next)
        attribute->_private = (void *)++*number;
    for (xmlNodePtr child = node->type == XML_DTD_NODE ? NULL : node->children; child;
         child = child->next)
        number_nodes(child, number);
}

static const char *ask_libxml2(Task *task, xmlDocPtr document, const char *query) {
    xmlXPathContextPtr context = xmlXPathNewContext(document);
    xmlXPathObjectPtr result = xmlXPathEval((const xmlChar *)query, context);
    xmlXPathFreeContext(context);
    EXPECT_THAT(result, "libxml2 refuses %s", query);
    Buffer out = buffer_in(&task->arena);
    xmlNodeSetPtr nodes = result->type == XPATH_NODESET ? result->nodesetval : NULL;
    if (nodes && nodes->nodeNr)
        qsort(nodes->nodeTab, (size_t)nodes->nodeNr, sizeof(xmlNodePtr), in_document_order);
    for (int i = 0; nodes && i < nodes->nodeNr; i++) {
        buffer_add_string(&out, i ? "|" : "");
        buffer_add_string(&out, nodes->nodeTab[i]->type == XML_DOCUMENT_NODE ? "/" : "");
        write_path(nodes->nodeTab[i], &out);
    }
    xmlChar *text = result->type == XPATH_NODESET ? NULL : xmlXPathCastToString(result);
    buffer_add_string(&out, (const char *)text);
    xmlFree(text);
    xmlXPathFreeObject(result);
    return buffer_string(&out);
}

static void free_document(void *document) {
    xmlFreeDoc(document);
}

static void compare(Task *task, const char *xml, const char *const queries[QUERIES],
                    const char *const usings[]) {
    Fixture *fixture = fixture_open(task, "tuning.min_support=0.02");
    xmlDocPtr document =
        task_require(task, xmlReadMemory(xml, (int)strlen(xml), NULL, "UTF-8", XML_PARSE_NONET));
    task_defer(task, free_document, document);
    number_nodes((xmlNodePtr)document, &(uintptr_t){0});
    fixture_put(fixture, task, "d.xml", xml);
    const char *answers[QUERIES];
    for (size_t i = 0; i < QUERIES; i++)
        answers[i] = ask_libxml2(task, document, queries[i]);
    for (int tuned = 0; tuned < 2; tuned++) {
        for (size_t i = 0; i < QUERIES; i++) {
            for (const char *const *path = usings; *path; path++) {
                const char *found =
                    fixture_texts(fixture, task, queries[i],
                                  FORMAT(",\"fields\":[\"path\"],\"using\":\"%s\"", *path));
                EXPECT_THAT(strcmp(found, answers[i]) == 0,
                            "%s using %s%s: wanted %.300s, found %.300s", queries[i], *path,
                            tuned ? ", tuned" : "", answers[i], found);
            }
        }
        fixture_tune(fixture, task);
    }
    fixture_check(fixture, task);
}

static void compare_paths(Task *task, void *seed) {
    Random random = {*(uint64_t *)seed, &task->arena};
    const char *xml = random_xml(&random, random_one_in(&random, 3) ? 300 : 40);
    const char *queries[QUERIES];
    for (size_t i = 0; i < QUERIES; i++)
        queries[i] = random_xpath(&random, false);
    compare(task, xml, queries, fixture_usings);
}

TEST(every_access_path_agrees_with_libxml2) {
    test_each_seed(task, 40, compare_paths);
}

static void compare_loops(Task *task, void *seed) {
    Random random = {*(uint64_t *)seed, &task->arena};
    const char *queries[QUERIES];
    for (size_t i = 0; i < QUERIES; i++)
        queries[i] = random_looping_xpath(&random);
    compare(task, random_wide_xml(&random), queries, (const char *const[]){"auto", "scan", NULL});
}

TEST(predicates_that_look_around_each_node_agree_with_libxml2) {
    test_each_seed(task, 12, compare_loops);
}
