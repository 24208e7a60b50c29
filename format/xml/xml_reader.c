#include "format/xml/xml_reader.h"

#include "base/map.h"
#include "format/encoding.h"
#include "format/xml/xml_repair.h"

/* expat gives a name as namespace, local name and prefix, with this between them. */
#define SEPARATOR '\x01'

/* Room for the names of a large vocabulary, in 4 KiB. */
enum { GUESS_BITS = 10 };
/* What the DTD's defaults may add to a document. These are expat's limits for entities. */
enum { MOST_EXPANSION = 100 };
#define FREE_EXPANSION (8 * MIB)

/* A name's prefix is found by going through the declarations around it, here and whenever it is
 * written. There is room for one on every level of the deepest document that is loaded by default.
 */
enum { MOST_ON_AN_ELEMENT = 1024, MOST_IN_SCOPE = 16384 };

typedef struct {
    Text prefix;
    Text uri;
    BuilderName name;
} Declaration;

typedef struct {
    Text uri;
    Text local;
    Text prefix;
    const char *spelling;
    uint64_t scope; /* in which `name` has the right variant */
    BuilderName name;
} Name;

/* The names of one kind, by expat's spelling. */
typedef struct {
    NodeKind kind;
    Dictionary spellings;
    VECTOR(Name) names;
    uint32_t last;                     /* the one that was read last */
    uint32_t guesses[1 << GUESS_BITS]; /* by that and a name's first letters; each plus one */
} Names;

typedef struct {
    Task *task;
    Region *region;
    Input *input;
    XML_Parser parser;
    Dtd *dtd;
    Builder *builder;
    Names elements;
    Names attributes;
    VECTOR(uint32_t) open;            /* of `elements` */
    Map roles;                        /* element and attribute -> their AttributeRole plus one */
    Dictionary declared;              /* prefix, separator, namespace */
    VECTOR(Declaration) declarations; /* for each of `declared` */
    VECTOR(uint32_t) in_scope;
    size_t pending;     /* how many of the last in scope belong to the element that comes next */
    uint64_t scope;     /* changes whenever `in_scope` does */
    uint64_t defaulted; /* the bytes that the DTD's defaults would take if they were written out */
    Buffer scratch;
    Place start; /* of the first byte that expat sees */
    bool escaped_names;
    bool stopped;
} XmlReader;

static Text unescape(const XmlReader *reader, Text name) {
    return reader->escaped_names ? xml_repair_unescape(&reader->task->arena, name) : name;
}

static uint32_t variant_of(const XmlReader *reader, const Name *name) {
    uint32_t passed = 0;
    for (size_t i = reader->in_scope.count; i > 0 && name->uri.length; i--) {
        const Declaration *declaration = &reader->declarations.items[reader->in_scope.items[i - 1]];
        if (!text_equal(declaration->uri, name->uri))
            continue;
        if (text_equal(declaration->prefix, name->prefix))
            break;
        passed++;
    }
    if (passed >= TAG_VARIANTS)
        task_fail(reader->task, ERROR_TOO_MUCH_WORK,
                  "the namespace %.*s is declared more than %d times around one name",
                  TEXT_BRIEF(name->uri), TAG_VARIANTS);
    return passed;
}

static uint32_t intern_name(XmlReader *reader, Names *names, const char *spelling) {
    uint32_t entry = dictionary_intern(reader->region, &names->spellings, text_of(spelling));
    if (entry < names->names.count)
        return entry;
    Text rest = text_copy(&reader->task->arena, text_of(spelling));
    Name name = {.spelling = rest.bytes};
    name.uri = strchr(spelling, SEPARATOR) ? text_next_field(&rest, SEPARATOR) : TEXT("");
    name.local = text_next_field(&rest, SEPARATOR);
    name.prefix = rest;
    VECTOR_PUSH(&reader->task->arena, &names->names, name);
    return entry;
}

/* Names mostly come in the same order again and again. So the name that followed the previous
 * one last time is tried first, which spares hashing. */
static uint32_t find_name(XmlReader *reader, Names *names, const char *spelling) {
    uint32_t clue = names->last << 16 | (uint32_t)(uint8_t)spelling[0] << 8 | (uint8_t)spelling[1];
    uint32_t *guess = &names->guesses[map_scatter(clue, GUESS_BITS)];
    if (!*guess || strcmp(names->names.items[*guess - 1].spelling, spelling) != 0)
        *guess = intern_name(reader, names, spelling) + 1;
    uint32_t entry = names->last = *guess - 1;
    Name *name = &names->names.items[entry];
    if (!name->scope || (name->uri.length && name->scope != reader->scope)) {
        name->name = builder_name(reader->builder, names->kind, variant_of(reader, name), name->uri,
                                  unescape(reader, name->local));
        name->scope = reader->scope;
    }
    return entry;
}

static Text as_written(Arena *arena, const Name *name) {
    return name->prefix.length ? text_format(arena, "%.*s:%.*s", TEXT_ARGUMENTS(name->prefix),
                                             TEXT_ARGUMENTS(name->local))
                               : name->local;
}

static AttributeRole role_of(XmlReader *reader, uint32_t element, uint32_t attribute) {
    uint64_t *role = map_at(&reader->roles, pair_of(element, attribute));
    Arena *arena = &reader->task->arena;
    if (!*role)
        *role = 1 + dtd_role(reader->dtd, as_written(arena, &reader->elements.names.items[element]),
                             as_written(arena, &reader->attributes.names.items[attribute]));
    return (AttributeRole)(*role - 1);
}

/* expat counts what entities expand to, but not what defaults do. */
static void count_default(XmlReader *reader, const char *name, const char *value) {
    reader->defaulted += text_of(name).length + text_of(value).length + strlen(" =''");
    if (reader->defaulted > FREE_EXPANSION &&
        reader->defaulted / MOST_EXPANSION > (uint64_t)XML_GetCurrentByteIndex(reader->parser))
        task_fail(reader->task, ERROR_TOO_MUCH_WORK,
                  "the DTD's attribute defaults expand the document to more than %d times its size",
                  MOST_EXPANSION);
}

static void on_start(void *dtd, const XML_Char *spelling, const XML_Char **attributes) {
    XmlReader *reader = dtd_owner(dtd);
    if (*attributes || reader->pending)
        dtd_check_tag(dtd);
    /* For each tag, expat goes through all the attributes that are declared for its element. */
    task_tick(reader->task, 1 + dtd_attribute_count(dtd));
    const XML_Char **defaults =
        attributes + (*attributes ? XML_GetSpecifiedAttributeCount(reader->parser) : 0);
    for (; *defaults; defaults += 2)
        count_default(reader, defaults[0], defaults[1]);
    uint32_t element = find_name(reader, &reader->elements, spelling);
    builder_open(reader->builder, reader->elements.names.items[element].name);
    VECTOR_PUSH(&reader->task->arena, &reader->open, element);
    for (; reader->pending; reader->pending--) {
        uint32_t entry = reader->in_scope.items[reader->in_scope.count - reader->pending];
        builder_leaf(reader->builder, reader->declarations.items[entry].name, TEXT(""),
                     ATTRIBUTE_PLAIN);
    }
    for (; *attributes; attributes += 2) {
        uint32_t attribute = find_name(reader, &reader->attributes, attributes[0]);
        builder_leaf(reader->builder, reader->attributes.names.items[attribute].name,
                     text_of(attributes[1]), role_of(reader, element, attribute));
    }
}

static void on_end(void *dtd, const XML_Char *spelling) {
    (void)spelling;
    XmlReader *reader = dtd_owner(dtd);
    builder_close(reader->builder);
    reader->open.count--;
}

static void on_text(void *dtd, const XML_Char *bytes, int length) {
    builder_text(((XmlReader *)dtd_owner(dtd))->builder, (Text){bytes, (size_t)length});
}

static void add_aside(Dtd *dtd, NodeKind kind, const char *target, const char *value) {
    const XmlReader *reader = dtd_owner(dtd);
    Builder *builder = reader->builder;
    if (!dtd_is_open(dtd))
        builder_leaf(builder,
                     builder_name(builder, kind, 0, TEXT(""), unescape(reader, text_of(target))),
                     text_of(value), ATTRIBUTE_PLAIN);
}

static void on_comment(void *dtd, const XML_Char *value) {
    add_aside(dtd, NODE_COMMENT, "", value);
}

static void on_instruction(void *dtd, const XML_Char *target, const XML_Char *value) {
    add_aside(dtd, NODE_INSTRUCTION, target, value);
}

static void on_declaration(void *dtd, const XML_Char *prefix, const XML_Char *uri) {
    XmlReader *reader = dtd_owner(dtd);
    Arena *arena = &reader->task->arena;
    if (reader->pending == MOST_ON_AN_ELEMENT || reader->in_scope.count == MOST_IN_SCOPE)
        task_fail(reader->task, ERROR_TOO_MUCH_WORK,
                  "an element may declare %d namespaces, and lie within %d declarations",
                  MOST_ON_AN_ELEMENT, MOST_IN_SCOPE);
    count_default(reader, prefix, uri); /* it may be one; if not, it is far from the limit */
    reader->scratch.length = 0;
    buffer_add_string(&reader->scratch, prefix);
    buffer_add_byte(&reader->scratch, SEPARATOR);
    buffer_add_string(&reader->scratch, uri);
    uint32_t entry =
        dictionary_intern(reader->region, &reader->declared, buffer_text(&reader->scratch));
    if (entry == reader->declarations.count) {
        Declaration declaration = {text_copy(arena, text_of(prefix)),
                                   text_copy(arena, text_of(uri)),
                                   builder_name(reader->builder, NODE_NAMESPACE, 0, text_of(uri),
                                                unescape(reader, text_of(prefix)))};
        VECTOR_PUSH(arena, &reader->declarations, declaration);
    }
    VECTOR_PUSH(arena, &reader->in_scope, entry);
    reader->pending++;
    reader->scope++;
}

static void on_declaration_end(void *dtd, const XML_Char *prefix) {
    (void)prefix;
    XmlReader *reader = dtd_owner(dtd);
    reader->in_scope.count--;
    reader->scope++;
}

static void on_first_element(void *dtd, const XML_Char *spelling, const XML_Char **attributes) {
    (void)spelling, (void)attributes;
    XmlReader *reader = dtd_owner(dtd);
    reader->stopped = true;
    XML_StopParser(reader->parser, false);
}

static const char *advice_for(enum XML_Error code) {
    switch (code) {
    case XML_ERROR_INVALID_TOKEN:
        return "; in text write & as &amp; and < as &lt;, give each attribute a value in quotes, "
               "and leave out control characters";
    case XML_ERROR_MISPLACED_XML_PI:
        return "; <?xml ...?> may stand only at the very start, and only once";
    case XML_ERROR_NO_ELEMENTS:
    case XML_ERROR_UNCLOSED_TOKEN:
    case XML_ERROR_PARTIAL_CHAR:
    case XML_ERROR_UNCLOSED_CDATA_SECTION:
        return "; the document ends too early, so it may be cut short";
    case XML_ERROR_JUNK_AFTER_DOC_ELEMENT:
        return "; a document has one root element, but `trodden load` takes a file with several";
    case XML_ERROR_UNBOUND_PREFIX:
        return "; declare it with xmlns:";
    default:
        return "";
    }
}

static _Noreturn void fail_as_expat(XmlReader *reader) {
    enum { LONGEST_UTF8_CHARACTER = 4 };
    enum XML_Error code = XML_GetErrorCode(reader->parser);
    int offset = 0;
    int size = 0;
    const char *bytes = XML_GetInputContext(reader->parser, &offset, &size);
    Text rest = bytes ? (Text){bytes + offset, (size_t)(size - offset)} : TEXT("");
    if (code == XML_ERROR_NO_MEMORY)
        task_require(reader->task, NULL);
    if (code == XML_ERROR_UNDEFINED_ENTITY)
        dtd_check_markup(reader->dtd, rest);
    if (code == XML_ERROR_AMPLIFICATION_LIMIT_BREACH)
        task_fail(reader->task, ERROR_TOO_MUCH_WORK,
                  "entities expand the document to more than 100 times its size");
    if (code == XML_ERROR_BAD_CHAR_REF ||
        (code == XML_ERROR_INVALID_TOKEN && bytes &&
         xml_repair_would_mend((Text){bytes, (size_t)size}, (size_t)offset)))
        task_fail(reader->task, ERROR_BAD_DOCUMENT, "%s%s%s", XML_ErrorString(code),
                  advice_for(code), mends_advice(reader->task));
    if (rest.length &&
        !text_valid_length(text_slice(rest, 0, MIN(rest.length, LONGEST_UTF8_CHARACTER))))
        encoding_fail(reader->task, "UTF-8");
    if (reader->open.count && (code == XML_ERROR_TAG_MISMATCH || code == XML_ERROR_NO_ELEMENTS)) {
        uint32_t inner = reader->open.items[reader->open.count - 1];
        Text name = as_written(&reader->task->arena, &reader->elements.names.items[inner]);
        task_fail(reader->task, ERROR_BAD_DOCUMENT, "%s: expected </%.*s>%s",
                  code == XML_ERROR_TAG_MISMATCH ? "mismatched tag" : "unclosed element",
                  TEXT_BRIEF(name), advice_for(code));
    }
    task_fail(reader->task, ERROR_BAD_DOCUMENT, "%s%s", XML_ErrorString(code), advice_for(code));
}

/* expat reads an unfinished token again with each piece, so pieces grow with such a token. */
static void parse(Task *task, void *context) {
    (void)task;
    XmlReader *reader = context;
    size_t fed = 0;
    for (size_t wanted = 1; !reader->stopped;) {
        Text piece = input_next(reader->input, wanted);
        if (XML_Parse(reader->parser, piece.bytes, (int)piece.length, !piece.length) !=
                XML_STATUS_OK &&
            !reader->stopped)
            fail_as_expat(reader);
        fed += piece.length;
        wanted = MIN(fed - (size_t)MAX(XML_GetCurrentByteIndex(reader->parser), 0) + 1, 256 * MIB);
        reader->stopped |= !piece.length;
    }
}

static void skip_blank_lines(XmlReader *reader) {
    for (Text head; (head = input_peek(reader->input, 1)).length && text_is_space(head.bytes[0]);) {
        place_advance(&reader->start, text_slice(head, 0, 1));
        input_skip(reader->input, 1);
    }
}

static bool is_small(Input *input) {
    /* Beyond this, searching a document for a DTD's names costs more than reading the DTD. */
    enum { SMALL_DOCUMENT = 32 * KIB };
    input_read_ahead(input, SMALL_DOCUMENT);
    return input_peek(input, 0).length < SMALL_DOCUMENT;
}

static bool declares(void *dtd, Text entity) {
    return dtd_declares(dtd, entity);
}

static _Noreturn void fail_with_place(const XmlReader *reader) {
    Error *error = &reader->task->error;
    if (reader->escaped_names) {
        Text escaped = {error->message, strlen(error->message)};
        Text message = xml_repair_unescape(&reader->task->arena, escaped);
        memmove(error->message, message.bytes, message.length + 1);
    }
    uint64_t line = XML_GetCurrentLineNumber(reader->parser);
    bool in_document = error->code == ERROR_BAD_DOCUMENT || error->code == ERROR_TOO_MUCH_WORK;
    if (in_document && !error->line)
        error_locate(error, line + reader->start.line - 1,
                     XML_GetCurrentColumnNumber(reader->parser) +
                         (line == 1 ? reader->start.column : 1));
    task_raise(reader->task);
}

bool xml_read(Task *task, Input *input, XmlSyntax syntax, Builder *builder, TextList *warnings) {
    XML_Parser parser = expat_memory_create_parser(task, SEPARATOR);
    XmlReader *reader = ARENA_NEW(&task->arena, XmlReader);
    *reader = (XmlReader){.task = task,
                          .region = region_create(task),
                          .input = input,
                          .parser = parser,
                          .builder = builder,
                          .elements.kind = NODE_ELEMENT,
                          .attributes.kind = NODE_ATTRIBUTE,
                          .roles = map_in(&task->arena),
                          .scope = 1,
                          .scratch = buffer_in(&task->arena),
                          .start = {MAX(syntax.first_line, 1), 1, false},
                          .escaped_names = syntax.new_names};
    reader->dtd = dtd_attach(task, parser, syntax.finder, warnings, reader);
    if (syntax.new_names)
        dtd_escape_names(reader->dtd);
    XML_SetReturnNSTriplet(parser, true);
    XML_SetStartElementHandler(parser, on_first_element);
    if (builder) {
        XML_SetElementHandler(parser, on_start, on_end);
        XML_SetCharacterDataHandler(parser, on_text);
        XML_SetCommentHandler(parser, on_comment);
        XML_SetProcessingInstructionHandler(parser, on_instruction);
        XML_SetNamespaceDeclHandler(parser, on_declaration, on_declaration_end);
    }
    skip_blank_lines(reader);
    XmlRepairs repairs = {syntax.new_names, syntax.mends, declares, reader->dtd};
    reader->input = xml_repair_open(task, input, repairs, reader->start.line);
    /* Mending asks the DTD about entities, so it cannot run ahead of the parser. */
    if (!syntax.mends && is_small(reader->input))
        dtd_expect_one_piece(reader->dtd);
    if (task_try(task, parse, reader))
        return true;
    if (syntax.new_names || task->error.code != ERROR_BAD_DOCUMENT ||
        !dtd_met_new_name(reader->dtd))
        fail_with_place(reader);
    return false;
}
