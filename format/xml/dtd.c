#include "format/xml/dtd.h"

#include "base/xml_characters.h"
#include "format/encoding.h"
#include "format/xml/dtd_digest.h"
#include "format/xml/html_entities.h"
#include "format/xml/xml_repair.h"

/* expat recurses as deep as entities and modules nest. */
enum { MOST_NESTING_ENTITIES = 10000, MOST_NESTED_MODULES = 64 };

typedef struct {
    Text value;
    bool checked;
} Entity;

struct Dtd {
    void *owner;
    Task *task;
    Region *region;
    XML_Parser parser; /* the innermost one at work */
    DtdFinder finder;
    TextList *warnings;
    bool open;
    bool escapes_names;
    bool has_one_piece;
    bool skips_undefined; /* expat now skips undefined entities */
    Text missing;         /* the first part that was not found */
    bool declares;        /* a declaration has been met */
    DtdDigest *digest;    /* that is being made, or NULL */
    size_t modules;
    size_t nesting_entities;
    Dictionary entity_names;
    VECTOR(Entity) entities;
    Dictionary attributes; /* element, space, attribute */
    VECTOR(AttributeRole) roles;
    Buffer scratch;
};

void *dtd_owner(const Dtd *dtd) {
    return dtd->owner;
}

bool dtd_is_open(const Dtd *dtd) {
    return dtd->open;
}

Text dtd_file_name(const char *identifier) {
    Text name = {identifier, strcspn(identifier, "?#")};
    for (size_t i = name.length; i > 0; i--)
        if (name.bytes[i - 1] == '/' || name.bytes[i - 1] == '\\')
            return text_from(name, i);
    return name;
}

void dtd_escape_names(Dtd *dtd) {
    dtd->escapes_names = true;
}

void dtd_expect_one_piece(Dtd *dtd) {
    dtd->has_one_piece = true;
}

bool dtd_met_new_name(const Dtd *dtd) {
    int offset = 0;
    int size = 0;
    const char *bytes = XML_GetInputContext(dtd->parser, &offset, &size);
    if (XML_GetErrorCode(dtd->parser) != XML_ERROR_INVALID_TOKEN || !bytes || offset >= size)
        return false;
    int32_t character = text_next_character(&(Text){bytes + offset, (size_t)(size - offset)});
    return character >= 0x80 && xml_is_name_character(character);
}

static _Noreturn void fail_undefined(const Dtd *dtd, Text name) {
    Task *task = dtd->task;
    error_set(&task->error, ERROR_BAD_DOCUMENT, "the entity &%.*s; is not defined; ",
              TEXT_BRIEF(name));
    if (dtd->missing.length)
        error_append(&task->error, "supply the DTD %.*s %s", TEXT_BRIEF(dtd->missing),
                     task_hint(task, "with PUT …/dtds/", "beside the file"));
    else
        error_append(&task->error,
                     "declare it in the document's DTD, or write the character itself");
    if (html_entity_find(name, (int32_t[HTML_ENTITY_LONGEST]){0}))
        error_append(&task->error, "; %s reads it as HTML does",
                     task_hint(task, "?lenient=true", "--lenient"));
    task_raise(task);
}

static bool is_predefined(Text name) {
    return text_is(name, "amp") || text_is(name, "lt") || text_is(name, "gt") ||
           text_is(name, "quot") || text_is(name, "apos");
}

bool dtd_declares(const Dtd *dtd, Text entity) {
    return is_predefined(entity) || dictionary_find(&dtd->entity_names, entity) != NO_ENTRY;
}

void dtd_check_markup(Dtd *dtd, Text markup) {
    for (text_next_field(&markup, '&'); markup.length; text_next_field(&markup, '&')) {
        Text name = text_next_field(&markup, ';');
        if (text_starts_with(name, TEXT("#")) || is_predefined(name))
            continue;
        uint32_t entry = dictionary_find(&dtd->entity_names, name);
        if (entry == NO_ENTRY)
            fail_undefined(dtd, name);
        Entity *entity = &dtd->entities.items[entry];
        if (entity->checked)
            continue;
        entity->checked = true;
        dtd_check_markup(dtd, entity->value);
    }
}

static void on_current_markup(void *data, const XML_Char *bytes, int length) {
    dtd_check_markup(data, (Text){bytes, (size_t)length});
}

static Text current_bytes(const Dtd *dtd, bool to_the_end) {
    int offset = 0;
    int size = 0;
    const char *bytes = XML_GetInputContext(dtd->parser, &offset, &size);
    return bytes
               ? (Text){bytes + offset,
                        (size_t)(to_the_end ? size - offset : XML_GetCurrentByteCount(dtd->parser))}
               : TEXT("&");
}

/* Inside an entity, expat's input holds only the reference to that entity. So the tag's own text
 * has to be asked of expat. */
void dtd_check_tag(Dtd *dtd) {
    if (!dtd->skips_undefined)
        return;
    Text bytes = current_bytes(dtd, false);
    if (bytes.length && !memchr(bytes.bytes, '&', bytes.length))
        return;
    XML_SetDefaultHandlerExpand(dtd->parser, on_current_markup);
    XML_DefaultCurrent(dtd->parser);
    XML_SetDefaultHandlerExpand(dtd->parser, NULL);
}

static void on_skipped_entity(void *data, const XML_Char *name, int is_parameter) {
    Dtd *dtd = data;
    if (!is_parameter)
        fail_undefined(dtd, text_of(name));
    dtd->skips_undefined = dtd->declares = true;
    Arena *arena = &dtd->task->arena;
    VECTOR_PUSH(arena, dtd->warnings,
                text_format(arena,
                            "the parameter entity %%%.100s; is not defined, so the declarations "
                            "after it are ignored",
                            name));
}

static bool names_an_entity(Text value) {
    for (size_t i = 0; i + 1 < value.length; i++)
        if ((value.bytes[i] == '&' || value.bytes[i] == '%') && value.bytes[i + 1] != '#')
            return true;
    return false;
}

static void on_entity(void *data, const XML_Char *name, int is_parameter, const XML_Char *value,
                      int length, const XML_Char *base, const XML_Char *identifier,
                      const XML_Char *public_id, const XML_Char *notation) {
    (void)base, (void)public_id;
    Dtd *dtd = data;
    Arena *arena = &dtd->task->arena;
    Text text = value ? (Text){value, (size_t)length} : TEXT("");
    bool nests = names_an_entity(text);
    dtd->nesting_entities += nests;
    if (dtd->nesting_entities > MOST_NESTING_ENTITIES)
        task_fail(dtd->task, ERROR_TOO_MUCH_WORK,
                  "more than %d entities are made of other entities", MOST_NESTING_ENTITIES);
    dtd->skips_undefined |= is_parameter;
    dtd->declares = true;
    if (is_parameter ||
        dictionary_intern(dtd->region, &dtd->entity_names, text_of(name)) < dtd->entities.count)
        return;
    VECTOR_PUSH(arena, &dtd->entities, (Entity){nests ? text_copy(arena, text) : TEXT(""), !nests});
    if (dtd->digest && value)
        dtd_digest_entity(dtd->digest, name, text);
    else if (dtd->digest)
        dtd_digest_external_entity(dtd->digest, name, identifier, notation);
}

static Text attribute_key(Dtd *dtd, Text element, Text attribute) {
    dtd->scratch.length = 0;
    buffer_add(&dtd->scratch, element);
    buffer_add_byte(&dtd->scratch, ' ');
    buffer_add(&dtd->scratch, attribute);
    return buffer_text(&dtd->scratch);
}

static void on_attribute(void *data, const XML_Char *element, const XML_Char *attribute,
                         const XML_Char *type, const XML_Char *fallback, int required) {
    (void)required;
    Dtd *dtd = data;
    Text literal = fallback && dtd->skips_undefined ? current_bytes(dtd, true) : TEXT("");
    if (literal.length && (literal.bytes[0] == '"' || literal.bytes[0] == '\'')) {
        Text rest = text_from(literal, 1);
        dtd_check_markup(dtd, text_next_field(&rest, literal.bytes[0]));
    }
    AttributeRole role = strcmp(type, "ID") == 0 ? ATTRIBUTE_ID : ATTRIBUTE_PLAIN;
    if (strncmp(type, "IDREF", strlen("IDREF")) == 0)
        role = ATTRIBUTE_REFERENCES;
    task_tick(dtd->task, dtd->roles.count); /* expat has compared it with those declared before */
    Text key = attribute_key(dtd, text_of(element), text_of(attribute));
    dtd->declares = true;
    if (dictionary_intern(dtd->region, &dtd->attributes, key) < dtd->roles.count)
        return;
    VECTOR_PUSH(&dtd->task->arena, &dtd->roles, role);
    if (dtd->digest)
        dtd_digest_attribute(dtd->digest, element, attribute, type, fallback);
}

size_t dtd_attribute_count(const Dtd *dtd) {
    return dtd->roles.count;
}

AttributeRole dtd_role(Dtd *dtd, Text element, Text attribute) {
    if (text_is(attribute, "xml:id"))
        return ATTRIBUTE_ID;
    uint32_t entry = dictionary_find(&dtd->attributes, attribute_key(dtd, element, attribute));
    return entry == NO_ENTRY ? ATTRIBUTE_PLAIN : dtd->roles.items[entry];
}

/* `text` is UTF-8. */
static void parse_part(Dtd *dtd, Text file, Text text, const char *place) {
    Task *task = dtd->task;
    XML_Parser outer = dtd->parser;
    if (++dtd->modules > MOST_NESTED_MODULES || text.length > INT32_MAX)
        task_fail(task, ERROR_TOO_MUCH_WORK, "the DTD %.*s is too large or nests too deep",
                  TEXT_BRIEF(file));
    dtd->parser = task_require(task, XML_ExternalEntityParserCreate(outer, NULL, "UTF-8"));

    XML_SetBase(dtd->parser, place);
    if (XML_Parse(dtd->parser, text.bytes, (int)text.length, true) != XML_STATUS_OK)
        task_fail(task, ERROR_BAD_DOCUMENT, "in line %lu of the DTD %.*s: %s",
                  XML_GetCurrentLineNumber(dtd->parser), TEXT_BRIEF(file),
                  XML_ErrorString(XML_GetErrorCode(dtd->parser)));

    XML_ParserFree(dtd->parser);
    dtd->parser = outer;
    dtd->modules--;
}

static Text decode_part(const Dtd *dtd, Text content) {
    Task *task = dtd->task;
    Input *input = encoding_open(task, input_open(task, source_of(content)), NULL);
    input = xml_repair_open(task, input, (XmlRepairs){.escapes_names = dtd->escapes_names}, 1);
    Text text = input_next(input, SIZE_MAX);
    return text_starts_with(text_trim(text), TEXT("<?xml")) ? text_trim(text) : text;
}

/* A missing part is read as empty, or expat would ignore the declarations that follow it. */
static void read_part(Dtd *dtd, const char *base, const char *identifier) {
    Arena *arena = &dtd->task->arena;
    Text file = text_copy(arena, dtd_file_name(identifier));
    Text content = TEXT("");
    const char *place = NULL;
    if (!dtd->finder.find(dtd->finder.context, base, identifier, &content, &place)) {
        if (!dtd->missing.length)
            dtd->missing = file;
        VECTOR_PUSH(arena, dtd->warnings,
                    text_format(arena,
                                "the DTD %.*s is not in the collection, so its defaults and "
                                "references are not applied",
                                TEXT_BRIEF(file)));
    }
    parse_part(dtd, file, decode_part(dtd, content), place);
}

static void read_whole(Dtd *dtd, const char *identifier) {
    Text known;
    if (dtd->finder.recall(dtd->finder.context, identifier, &known)) {
        int offset = 0;
        int size = 0;
        const char *piece = XML_GetInputContext(dtd->parser, &offset, &size);
        if (dtd->has_one_piece && piece)
            known = dtd_digest_for(&dtd->task->arena, known,
                                   (Text){piece + offset, (size_t)(size - offset)});
        parse_part(dtd, dtd_file_name(identifier), known, NULL);
        return;
    }
    size_t warnings = dtd->warnings->count;
    dtd->digest = ARENA_NEW(&dtd->task->arena, DtdDigest);
    *dtd->digest = dtd_digest_begin(&dtd->task->arena);
    read_part(dtd, NULL, identifier);
    if (dtd->warnings->count == warnings)
        dtd->finder.remember(dtd->finder.context, identifier, dtd_digest_finish(dtd->digest));
    dtd->digest = NULL;
}

static int on_external(XML_Parser parser, const XML_Char *context, const XML_Char *base,
                       const XML_Char *identifier, const XML_Char *public_id) {
    (void)public_id;
    Dtd *dtd = XML_GetUserData(parser);
    if (context)
        task_fail(dtd->task, ERROR_BAD_DOCUMENT,
                  "the entity %.*s is external (\"%.200s\"), and external entities are never read; "
                  "put its text in the document, as `xmllint --noent` does",
                  TEXT_BRIEF(current_bytes(dtd, false)), identifier);
    dtd->skips_undefined = true;
    if (dtd->declares || dtd->escapes_names)
        read_part(dtd, base, identifier);
    else
        read_whole(dtd, identifier);
    return XML_STATUS_OK;
}

static void on_doctype(void *data, const XML_Char *name, const XML_Char *identifier,
                       const XML_Char *public_id, int has_internal_subset) {
    (void)name, (void)public_id, (void)has_internal_subset;
    Dtd *dtd = data;
    dtd->open = true;
    dtd->skips_undefined |= identifier != NULL;
}

static void on_doctype_end(void *data) {
    ((Dtd *)data)->open = false;
}

Dtd *dtd_attach(Task *task, XML_Parser parser, DtdFinder finder, TextList *warnings, void *owner) {
    Dtd *dtd = ARENA_NEW(&task->arena, Dtd);
    *dtd = (Dtd){.owner = owner,
                 .task = task,
                 .region = region_create(task),
                 .parser = parser,
                 .finder = finder,
                 .warnings = warnings,
                 .scratch = buffer_in(&task->arena)};
    XML_SetUserData(parser, dtd);
    XML_SetParamEntityParsing(parser, XML_PARAM_ENTITY_PARSING_ALWAYS);
    XML_SetDoctypeDeclHandler(parser, on_doctype, on_doctype_end);
    XML_SetEntityDeclHandler(parser, on_entity);
    XML_SetAttlistDeclHandler(parser, on_attribute);
    XML_SetSkippedEntityHandler(parser, on_skipped_entity);
    XML_SetExternalEntityRefHandler(parser, on_external);
    return dtd;
}
