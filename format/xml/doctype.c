#include "format/xml/doctype.h"
#include "base/xml_characters.h"

struct DeclaredEntity {
    Text declaration;
    uint64_t turn; /* the last in which it was written */
};

Doctype doctype_begin(Task *task) {
    Arena *arena = task_new_arena(task);
    return (Doctype){.arena = arena,
                     .region = region_create(task),
                     .head = buffer_in(arena),
                     .fixed = buffer_in(arena)};
}

void doctype_clear(Doctype *doctype) {
    dictionary_clear(doctype->region, &doctype->names);
    arena_free(doctype->arena);
    *doctype = (Doctype){doctype->arena, doctype->region, buffer_in(doctype->arena),
                         buffer_in(doctype->arena), .turn = 0};
}

static void add_declaration(Doctype *doctype, Text declaration) {
    if (text_starts_with(declaration, TEXT("<!ELEMENT")))
        return;
    Text rest = declaration;
    Text keyword;
    Text name = TEXT("%");
    if (text_next_word(&rest, &keyword) && text_is(keyword, "<!ENTITY"))
        text_next_word(&rest, &name);
    if (text_is(name, "%") || doctype->has_read_module)
        buffer_add(&doctype->fixed, declaration);
    else if (dictionary_intern(doctype->region, &doctype->names, name) == doctype->entities.count)
        VECTOR_PUSH(doctype->arena, &doctype->entities,
                    (struct DeclaredEntity){text_copy(doctype->arena, declaration), 0});
}

void doctype_add(Doctype *doctype, XmlToken token) {
    if (!doctype->is_open) {
        doctype_clear(doctype);
        buffer_add(&doctype->head, text_slice(token.text, 0, token.text.length - 1));
        doctype->is_open = text_ends_with(token.text, TEXT("["));
    } else if (token.kind == XML_TOKEN_DECLARATION) {
        add_declaration(doctype, token.text);
    } else if (token.kind != XML_TOKEN_COMMENT && token.kind != XML_TOKEN_INSTRUCTION) {
        doctype->is_open = !memchr(token.text.bytes, ']', token.text.length);
        Text references = text_trim(text_next_field(&token.text, ']'));
        doctype->has_read_module |= references.length > 0;
        buffer_add(&doctype->fixed, references);
    }
}

/* Takes `rest` to its next reference to an entity, and gives the name. */
static bool next_entity(Text *rest, Text *name) {
    for (text_next_field(rest, '&'); rest->length; text_next_field(rest, '&')) {
        *name = text_slice(*rest, 0, xml_name_length(*rest));
        if (name->length)
            return true;
    }
    return false;
}

static void write_entities_of(Doctype *doctype, Text markup, Buffer *out) {
    for (Text name; doctype->entities.count && next_entity(&markup, &name);) {
        uint32_t entry = dictionary_find(&doctype->names, name);
        if (entry == NO_ENTRY || doctype->entities.items[entry].turn == doctype->turn)
            continue;
        doctype->entities.items[entry].turn = doctype->turn;
        buffer_add(out, doctype->entities.items[entry].declaration);
    }
}

/* An entity may use others. So what has been written is searched in its turn, from a copy, since
 * the buffer moves as it grows. */
void doctype_write(Doctype *doctype, Text markup, Buffer *out) {
    if (!doctype->head.length)
        return;
    doctype->turn++;
    buffer_add(out, buffer_text(&doctype->head));
    buffer_add_byte(out, '[');
    size_t searched = out->length;
    write_entities_of(doctype, markup, out);
    write_entities_of(doctype, buffer_text(&doctype->fixed), out);
    ArenaMark mark = arena_mark(doctype->arena);
    while (searched < out->length) {
        Text added = text_copy(doctype->arena, text_from(buffer_text(out), searched));
        searched = out->length;
        write_entities_of(doctype, added, out);
    }
    arena_rewind(doctype->arena, mark);
    buffer_add(out, buffer_text(&doctype->fixed));
    buffer_add(out, TEXT("]>"));
}

/* An entity without a quoted value of its own is external. */
bool doctype_may_expand_to_markup(const Doctype *doctype, Text text) {
    for (Text name; doctype->entities.count && next_entity(&text, &name);) {
        uint32_t entry = dictionary_find(&doctype->names, name);
        if (entry == NO_ENTRY)
            continue;
        Text value = doctype->entities.items[entry].declaration;
        text_next_word(&value, &name);
        text_next_word(&value, &name);
        value = text_trim(value);
        if (!strchr("\"'", value.bytes[0]) || memchr(value.bytes, '<', value.length))
            return true;
    }
    return false;
}
