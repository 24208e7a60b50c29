/* parse-xml and parse-xml-fragment. As in a load, nothing outside the text is ever opened. */
#include "format/xml/expat_memory.h"
#include "xquery/functions/arguments.h"
#include "xquery/types/tree.h"

/* Between a name's namespace, local part and prefix. UTF-8 never has this byte. */
#define SEPARATOR '\xFF'

/* As for a load: expat recurses on entities within entities, and is slow on many prefixes. */
enum { MOST_ENTITIES = 10000, MOST_PREFIXES = 16384 };

typedef struct {
    Run *run;
    Items open; /* the document, and the elements that have started */
    Buffer text;
    const Binding *bindings; /* of the element that starts next */
    size_t wrappers;         /* 1 for a fragment, which is parsed within an element */
    size_t entities;
    size_t prefixes;
    bool in_doctype;
} Reader;

static Tree *innermost(const Reader *reader) {
    return reader->open.items[reader->open.count - 1].tree;
}

static Text copy(const Reader *reader, const char *string) {
    task_tick(reader->run->task, 4);
    return text_copy(reader->run->arena, text_of(string));
}

static void end_text(Reader *reader) {
    if (reader->text.length)
        tree_add_text(reader->run, innermost(reader), buffer_text(&reader->text));
    reader->text = run_buffer(reader->run);
}

static Tree *add_node(Reader *reader, NodeKind kind, QName name, Text value) {
    Tree *node = tree_new(reader->run, kind, name, value);
    end_text(reader);
    if (!reader->in_doctype)
        tree_add_node(reader->run, innermost(reader), item_of_tree(node));
    return node;
}

static QName name_of(const Reader *reader, const char *triplet) {
    Text rest = copy(reader, triplet);
    if (!memchr(rest.bytes, SEPARATOR, rest.length))
        return tree_plain_name(rest);
    Text uri = text_next_field(&rest, SEPARATOR);
    Text local = text_next_field(&rest, SEPARATOR);
    return (QName){uri, rest, local};
}

static void on_start(void *context, const char *name, const char **attributes) {
    Reader *reader = context;
    Run *run = reader->run;
    if (reader->open.count > run->most_depth + reader->wrappers)
        task_fail(run->task, ERROR_TOO_MUCH_WORK,
                  "the XML text nests deeper than limits.depth, %zu", run->most_depth);
    Tree *element = innermost(reader);
    if (reader->open.count > reader->wrappers) {
        element = add_node(reader, NODE_ELEMENT, name_of(reader, name), TEXT(""));
        element->bindings = reader->bindings;
    }
    for (; *attributes; attributes += 2)
        tree_add_attribute(run, element, name_of(reader, attributes[0]),
                           copy(reader, attributes[1]));
    VECTOR_PUSH(run->arena, &reader->open, item_of_tree(element));
}

static void on_end(void *context, const char *name) {
    (void)name;
    Reader *reader = context;
    end_text(reader);
    reader->open.count--;
    reader->bindings = innermost(reader)->bindings;
}

static void on_text(void *context, const char *bytes, int length) {
    Reader *reader = context;
    buffer_add(&reader->text, (Text){bytes, (size_t)length});
    task_tick(reader->run->task, 4);
}

static void on_comment(void *context, const char *text) {
    add_node(context, NODE_COMMENT, NO_NAME, copy(context, text));
}

static void on_instruction(void *context, const char *target, const char *text) {
    add_node(context, NODE_INSTRUCTION, tree_plain_name(copy(context, target)),
             copy(context, text));
}

static void on_prefix(void *context, const char *prefix, const char *uri) {
    Reader *reader = context;
    if (++reader->prefixes > MOST_PREFIXES)
        task_fail(reader->run->task, ERROR_TOO_MUCH_WORK,
                  "the XML text has over %d prefixes in scope", MOST_PREFIXES);
    if (!text_is(text_of(prefix), "xml"))
        reader->bindings = binding_add(reader->run->arena, reader->bindings, copy(reader, prefix),
                                       copy(reader, uri));
}

static void on_prefix_end(void *context, const char *prefix) {
    (void)prefix;
    ((Reader *)context)->prefixes--;
}

static void on_doctype(void *context, const char *name, const char *system, const char *public,
                       int has_subset) {
    (void)name, (void)system, (void)public, (void)has_subset;
    ((Reader *)context)->in_doctype = true;
}

static void on_doctype_end(void *context) {
    ((Reader *)context)->in_doctype = false;
}

static void on_entity(void *context, const char *name, int is_parameter, const char *value,
                      int length, const char *base, const char *system, const char *public,
                      const char *notation) {
    (void)name, (void)is_parameter, (void)value, (void)length, (void)base, (void)system,
        (void)public, (void)notation;
    Reader *reader = context;
    if (++reader->entities > MOST_ENTITIES)
        task_fail(reader->run->task, ERROR_TOO_MUCH_WORK, "the XML text declares over %d entities",
                  MOST_ENTITIES);
}

static void on_skipped_entity(void *context, const char *name, int is_parameter) {
    if (!is_parameter)
        run_fail(((Reader *)context)->run, "FODC0006",
                 "the entity &%.100s; is not declared in the XML text", name);
}

static int refuse_external(XML_Parser parser, const char *context, const char *base,
                           const char *system, const char *public) {
    (void)parser, (void)context, (void)base, (void)system, (void)public;
    return XML_STATUS_ERROR;
}

/* A query may parse a text for each of a million nodes, so it keeps its parser. One that an error
 * has jumped out of cannot be used again. */
static XML_Parser take_parser(Reader *reader) {
    Run *run = reader->run;
    XML_Parser parser =
        run->xml_parser ? run->xml_parser : expat_memory_create_parser(run->task, SEPARATOR);
    run->xml_parser = NULL;
    XML_ParserReset(parser, "UTF-8");
    XML_SetUserData(parser, reader);
    XML_SetReturnNSTriplet(parser, true);
    XML_SetElementHandler(parser, on_start, on_end);
    XML_SetCharacterDataHandler(parser, on_text);
    XML_SetCommentHandler(parser, on_comment);
    XML_SetProcessingInstructionHandler(parser, on_instruction);
    XML_SetNamespaceDeclHandler(parser, on_prefix, on_prefix_end);
    XML_SetDoctypeDeclHandler(parser, on_doctype, on_doctype_end);
    XML_SetEntityDeclHandler(parser, on_entity);
    XML_SetSkippedEntityHandler(parser, on_skipped_entity);
    XML_SetExternalEntityRefHandler(parser, refuse_external);
    return parser;
}

/* expat takes the length as an int. */
static void check_length(Run *run, Text text) {
    if (text.length > INT32_MAX)
        task_fail(run->task, ERROR_TOO_MUCH_WORK,
                  "the XML text is over 2 GB; load it as a document");
}

/* A fragment's declaration must name an encoding, and cannot say `standalone`. */
static Text wrap_fragment(Run *run, Text text) {
    if (text_starts_with(text, TEXT("<?xml")) && text.length > 5 && text_is_space(text.bytes[5])) {
        size_t length = 0;
        while (length < text.length && text.bytes[length++] != '>')
            continue;
        Text declaration = text_slice(text, 0, length);
        text = text_from(text, length);
        if (!memmem(declaration.bytes, declaration.length, "encoding", strlen("encoding")) ||
            memmem(declaration.bytes, declaration.length, "standalone", strlen("standalone")))
            run_fail(run, "FODC0006",
                     "a fragment's declaration needs an encoding, and has no standalone");
    }
    check_length(run, text);
    Buffer out = run_buffer(run);
    buffer_add(&out, TEXT("<fragment>"));
    buffer_add(&out, text);
    buffer_add(&out, TEXT("</fragment>"));
    return buffer_text(&out);
}

static Sequence parse_xml(const BuiltinCall *call) {
    Run *run = call->run;
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    Reader reader = {run, .text = run_buffer(run), .wrappers = (size_t)call->builtin->detail};
    Text text =
        reader.wrappers ? wrap_fragment(run, text_argument(call, 0)) : text_argument(call, 0);
    check_length(run, text);
    Item document = item_of_tree(tree_new(run, NODE_DOCUMENT, NO_NAME, TEXT("")));
    VECTOR_PUSH(run->arena, &reader.open, document);
    XML_Parser parser = take_parser(&reader);
    bool is_parsed = XML_Parse(parser, text.bytes, (int)text.length, true) == XML_STATUS_OK;
    run->xml_parser = parser;
    if (!is_parsed)
        run_fail(run, "FODC0006", "the XML text is not well-formed in its line %lu: %s",
                 (unsigned long)XML_GetCurrentLineNumber(parser),
                 XML_ErrorString(XML_GetErrorCode(parser)));
    return sequence_of(document);
}

const Builtin parse_xml_functions[] = {
    {"parse-xml", "string? -> document-node(element(*))?", parse_xml, BUILTIN_CONSTRUCTS, false},
    {"parse-xml-fragment", "string? -> document-node()?", parse_xml, BUILTIN_CONSTRUCTS, true},
    {0},
};
