/* A document type declaration, kept to stand before each part that is cut from its document.
 *
 * A part gets no more than it needs: no comments, no content models, and of the general entities
 * only those that it uses. A dictionary with 250 entities and 200,000 records would otherwise have
 * its prolog read 200,000 times. */
#pragma once

#include "base/versioned/dictionary.h"
#include "format/xml/xml_lexer.h"

typedef struct {
    Arena *arena;
    Region *region;
    Buffer head;          /* up to its subset; empty if there is no declaration */
    Buffer fixed;         /* of the subset: what every part gets */
    bool is_open;         /* more of the subset is to come */
    bool has_read_module; /* which may have declared any entity first */
    Dictionary names;
    VECTOR(struct DeclaredEntity) entities;
    uint64_t turn; /* counts the parts */
} Doctype;

/* None, until a <!DOCTYPE token is added. It ends with the task. */
Doctype doctype_begin(Task *task);
void doctype_clear(Doctype *doctype);

/* Takes its first token, and then each while it `is_open`. */
void doctype_add(Doctype *doctype, XmlToken token);

/* Writes the declaration for a part with that markup. */
void doctype_write(Doctype *doctype, Text markup, Buffer *out);

/* Whether `text` refers to an entity that may have markup in it. */
bool doctype_may_expand_to_markup(const Doctype *doctype, Text text);
