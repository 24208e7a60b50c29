#include "format/xml/xml_splitter.h"
#include "base/simd.h"
#include "format/xml/doctype.h"

#include <strings.h>

/* An element around the records. Its texts lie in the splitter's `spellings`. */
typedef struct {
    size_t start;
    size_t name_length;
    size_t end; /* its name is followed by its namespace declarations */
    size_t parts_before;
} Ancestor;

typedef struct {
    Task *task;
    XmlLexer lexer;
    Splitter *splitter;
    XmlToken token;
    Doctype doctype;
    VECTOR(Ancestor) ancestors;
    Buffer spellings;
    Buffer body; /* the part's markup */
    uint64_t body_line;
    bool body_has_root;
    Buffer part;
    bool encoding_is_given;
    const char *encoding;   /* that the file was read in */
    bool encoding_is_wrong; /* for the document at hand */
} XmlSplit;

static _Noreturn void fail(XmlSplit *split, const char *cause, Text name) {
    Task *task = split->task;
    Place place = xml_lexer_place(&split->lexer, split->token.text.bytes);
    error_set(&task->error, ERROR_BAD_DOCUMENT, "%s%.*s%s", cause, TEXT_BRIEF(name),
              name.length ? ">" : "");
    error_locate(&task->error, place.line, place.column);
    task_raise(task);
}

static void add_to_body(XmlSplit *split, Text markup) {
    if (!split->body.length)
        split->body_line = xml_lexer_place(&split->lexer, split->token.text.bytes).line;
    buffer_add(&split->body, markup);
}

/* The mark says that the part is UTF-8, whatever its file was. */
static void hand_over(XmlSplit *split) {
    if (!split->body_has_root)
        return;
    Text body = buffer_text(&split->body);
    if (split->encoding_is_wrong &&
        (text_valid_length(body) < body.length || text_character_count(body) < body.length))
        fail(split, "the document before this declares another encoding than the file's first",
             TEXT(""));
    split->part.length = 0;
    buffer_add(&split->part, TEXT(UTF8_MARK));
    doctype_write(&split->doctype, body, &split->part);
    Place prolog_end = FIRST_PLACE;
    place_advance(&prolog_end, buffer_text(&split->part));
    buffer_add(&split->part, body);
    const Doctype *doctype = &split->doctype;
    Part part = {
        buffer_text(&split->part), FORMAT_XML,
        split->body_line >= prolog_end.line ? split->body_line - prolog_end.line + 1 : 1,
        doctype->head.length
            ? (text_hash(buffer_text(&doctype->head)) + text_hash(buffer_text(&doctype->fixed))) | 1
            : 0};
    split->splitter->parts++;
    split->splitter->take(split->splitter->context, &part);
    split->body.length = 0;
    split->body_has_root = false;
}

static bool is_xml_declaration(XmlToken token) {
    return token.kind == XML_TOKEN_INSTRUCTION && text_starts_with(token.text, TEXT("<?xml")) &&
           text_is_space(token.text.bytes[strlen("<?xml")]);
}

/* Copies what follows an element's start tag, up to its end. If that is missing, a new document
 * ends it too, and the part is refused when it is read. */
static void copy_content(XmlSplit *split) {
    for (size_t depth = split->token.kind == XML_TOKEN_START; depth;) {
        split->token = xml_lexer_next(&split->lexer);
        if (!split->token.kind || is_xml_declaration(split->token))
            return;
        depth += split->token.kind == XML_TOKEN_START;
        depth -= split->token.kind == XML_TOKEN_END;
        buffer_add(&split->body, split->token.text);
    }
    split->token = xml_lexer_next(&split->lexer);
}

static Text after_name(Text tag) {
    return text_from(tag, 1 + xml_tag_name(tag).length);
}

static bool has_attribute(Text attributes, Text wanted) {
    for (Text name, whole; xml_next_attribute(&attributes, &name, &whole);)
        if (text_equal(name, wanted))
            return true;
    return false;
}

/* A record's start tag, with the namespace declarations that it inherits. */
static void copy_start_tag(XmlSplit *split) {
    Text tag = split->token.text;
    Text own = after_name(tag);
    add_to_body(split, text_slice(tag, 0, tag.length - own.length));
    size_t inherited = split->body.length;
    for (size_t i = split->ancestors.count; i-- > 0;) {
        const Ancestor *ancestor = &split->ancestors.items[i];
        Text rest = text_slice(buffer_text(&split->spellings),
                               ancestor->start + ancestor->name_length, ancestor->end);
        for (Text name, whole; xml_next_attribute(&rest, &name, &whole);)
            if (!has_attribute(own, name) &&
                !has_attribute(text_from(buffer_text(&split->body), inherited), name))
                buffer_format(&split->body, " %.*s", TEXT_ARGUMENTS(whole));
    }
    buffer_add(&split->body, own);
}

/* A name without a prefix matches whatever prefix the element has. */
static bool is_record(const XmlSplit *split, Text name) {
    const TextList *records = &split->splitter->records;
    const char *colon = memchr(name.bytes, ':', name.length);
    Text local = colon ? text_from(name, (size_t)(colon - name.bytes) + 1) : name;
    for (size_t i = 0; i < records->count; i++)
        if (text_equal(records->items[i], name) || text_equal(records->items[i], local))
            return true;
    return !records->count;
}

static void open_ancestor(XmlSplit *split) {
    Text tag = split->token.text;
    Ancestor ancestor = {split->spellings.length, xml_tag_name(tag).length, 0,
                         split->splitter->parts};
    buffer_add(&split->spellings, xml_tag_name(tag));
    for (Text rest = after_name(tag), name, whole; xml_next_attribute(&rest, &name, &whole);)
        if (text_is(name, "xmlns") || text_starts_with(name, TEXT("xmlns:")))
            buffer_format(&split->spellings, " %.*s", TEXT_ARGUMENTS(whole));
    ancestor.end = split->spellings.length;
    VECTOR_PUSH(split->spellings.arena, &split->ancestors, ancestor);
}

static Text innermost_name(const XmlSplit *split) {
    const Ancestor *inner = &split->ancestors.items[split->ancestors.count - 1];
    return text_slice(buffer_text(&split->spellings), inner->start,
                      inner->start + inner->name_length);
}

static void close_ancestor(XmlSplit *split) {
    if (!split->ancestors.count)
        fail(split, "no element is open for this end tag: </", xml_tag_name(split->token.text));
    if (!text_equal(innermost_name(split), xml_tag_name(split->token.text)))
        fail(split, "mismatched tag: expected </", innermost_name(split));
    const Ancestor *inner = &split->ancestors.items[--split->ancestors.count];
    split->spellings.length = inner->start;
    split->splitter->left_out += inner->parts_before == split->splitter->parts;
}

static void begin_document(XmlSplit *split) {
    hand_over(split);
    if (split->ancestors.count)
        fail(split, "a new document starts, but the last is cut short: expected </",
             innermost_name(split));
    doctype_clear(&split->doctype);
    Arena *arena = &split->task->arena;
    ArenaMark mark = arena_mark(arena);
    const char *declared = encoding_declared(arena, split->token.text);
    declared = !declared || encoding_is_utf8(declared) ? "UTF-8" : declared;
    if (!split->encoding) {
        split->encoding = declared;
        return;
    }
    split->encoding_is_wrong =
        !split->encoding_is_given && strcasecmp(declared, split->encoding) != 0;
    arena_rewind(arena, mark);
}

static void pass_over_text(XmlSplit *split) {
    Text text = split->token.text;
    if (split->ancestors.count) {
        if (doctype_may_expand_to_markup(&split->doctype, text))
            fail(split,
                 "an entity here may hold records; expand it first, as `xmllint --noent` does",
                 TEXT(""));
        return;
    }
    Text trimmed = text_trim(text);
    if (trimmed.length && !text_is(trimmed, UTF8_MARK))
        fail(split, "there is text outside the root elements", TEXT(""));
    if (split->body.length && !trimmed.length)
        buffer_add(&split->body, text);
}

/* Takes a token outside the parts. Comments and instructions between documents stay with the one
 * before, unless a declaration has begun the next. */
static void take_outer_token(XmlSplit *split) {
    XmlToken token = split->token;
    if (split->doctype.is_open) {
        doctype_add(&split->doctype, token);
    } else if (is_xml_declaration(token)) {
        begin_document(split);
    } else if (token.kind == XML_TOKEN_START) {
        open_ancestor(split);
    } else if (token.kind == XML_TOKEN_EMPTY) {
        split->splitter->left_out++;
    } else if (token.kind == XML_TOKEN_END) {
        close_ancestor(split);
    } else if (token.kind == XML_TOKEN_TEXT ||
               (token.kind == XML_TOKEN_CDATA && !split->ancestors.count)) {
        pass_over_text(split);
    } else if (!split->ancestors.count && text_starts_with(token.text, TEXT("<!DOCTYPE")) &&
               token.kind == XML_TOKEN_DECLARATION) {
        hand_over(split);
        doctype_add(&split->doctype, token);
    } else if (token.kind == XML_TOKEN_BROKEN || token.kind == XML_TOKEN_DECLARATION) {
        fail(split, "this markup is not well-formed, or the file is cut short", TEXT(""));
    } else if (!split->splitter->records.count) {
        add_to_body(split, token.text);
    }
    split->token = xml_lexer_next(&split->lexer);
}

/* What stood before the root element, such as its DOCTYPE, is not in the body, but its lines count.
 */
static void take_element(XmlSplit *split) {
    hand_over(split);
    if (split->body.length) {
        Place before = FIRST_PLACE;
        place_advance(&before, buffer_text(&split->body));
        split->body_line =
            xml_lexer_place(&split->lexer, split->token.text.bytes).line - before.line + 1;
    }
    copy_start_tag(split);
    split->body_has_root = true;
    split->encoding = split->encoding ? split->encoding : "UTF-8";
    copy_content(split);
    if (split->splitter->records.count)
        hand_over(split);
}

static void take_tokens(XmlSplit *split) {
    split->token = xml_lexer_next(&split->lexer);

    while (split->token.kind) {
        bool is_tag = split->token.kind == XML_TOKEN_START || split->token.kind == XML_TOKEN_EMPTY;
        if (is_tag && !split->doctype.is_open && is_record(split, xml_tag_name(split->token.text)))
            take_element(split);
        else
            take_outer_token(split);
    }
    hand_over(split);
    if (split->ancestors.count)
        fail(split, "the file ends too early, so it may be cut short: expected </",
             innermost_name(split));
}

void xml_split(Task *task, Input *text, bool encoding_is_given, Splitter *splitter) {
    Arena *arena = task_new_arena(task);
    XmlSplit split = {.task = task,
                      .lexer = xml_lexer_begin(task, text, 1),
                      .splitter = splitter,
                      .doctype = doctype_begin(task),
                      .spellings = buffer_in(arena),
                      .body = buffer_in(arena),
                      .part = buffer_in(arena),
                      .encoding_is_given = encoding_is_given};
    take_tokens(&split);
}

bool xml_has_several_roots(Task *task, Input *text) {
    XmlLexer lexer = xml_lexer_begin(task, text, 1);
    size_t depth = 0;
    bool has_root = false;
    for (XmlToken token; (token = xml_lexer_next(&lexer)).kind;) {
        bool opens = token.kind == XML_TOKEN_START || token.kind == XML_TOKEN_EMPTY;
        if (has_root && ((opens && !depth) || is_xml_declaration(token)))
            return true;
        has_root |= opens;
        depth += token.kind == XML_TOKEN_START;
        depth -= token.kind == XML_TOKEN_END && depth;
    }
    return false;
}

bool xml_has_plainly_one_root(Text bytes) {
    bytes = text_trim(bytes);
    if (!bytes.length || bytes.bytes[0] != '<')
        return bytes.length && (bytes.bytes[0] == '{' || bytes.bytes[0] == '[');
    const char *last = memrchr(bytes.bytes, '<', bytes.length);
    Text end_tag = text_from(bytes, (size_t)(last - bytes.bytes));
    if (!text_starts_with(end_tag, TEXT("</")) || simd()->find(bytes, end_tag) != last)
        return false;
    const char *first = bytes.bytes;
    while (first < last && (first[1] == '?' || first[1] == '!'))
        first = memchr(first + 1, '<', (size_t)(last - first));
    return first < last && text_equal(xml_tag_name(text_from(bytes, (size_t)(first - bytes.bytes))),
                                      xml_tag_name(end_tag));
}
