/* A document's DTD, as expat reports it: its external parts, its entities and its ID attributes.
 *
 * Nothing here opens a file: external parts come from the caller's finder. */
#pragma once

#include "format/input.h"
#include "format/xml/expat_memory.h"
#include "graph/builder.h"

typedef struct {
    /* Gives the content of an external DTD or parameter entity; false if there is none. `base` is
     * the `place` that was given for the part that names it, and NULL for the document itself. */
    bool (*find)(void *context, const char *base, const char *identifier, Text *content,
                 const char **place);

    /* For the DTD of a document that declares nothing itself: `recall` may give its digest (see
     * dtd_digest.h). If not, and the DTD is then read without a warning, `remember` gets that. */
    bool (*recall)(void *context, const char *identifier, Text *digest);
    void (*remember)(void *context, const char *identifier, Text digest);
    void *context;
} DtdFinder;

typedef struct Dtd Dtd;

/* Takes over the parser's user data and its handlers for declarations and entities. `owner` is
 * for the caller's own handlers. The DTD ends with the task. */
Dtd *dtd_attach(Task *task, XML_Parser parser, DtdFinder finder, TextList *warnings, void *owner);

/* Has the external parts read with escaped names, as the document is (see xml_repair.h). */
void dtd_escape_names(Dtd *dtd);

/* Says that the parser gets the whole document in its first piece. */
void dtd_expect_one_piece(Dtd *dtd);

/* Whether a reference to the entity is good. */
bool dtd_declares(const Dtd *dtd, Text entity);

/* Whether a parser, the document's or a part's, has stopped at a name that escapes would let by. */
bool dtd_met_new_name(const Dtd *dtd);
void *dtd_owner(const Dtd *dtd);

/* Whether the parser is within the document type declaration. */
bool dtd_is_open(const Dtd *dtd);

/* How many attributes are declared, of all elements. */
size_t dtd_attribute_count(const Dtd *dtd);
/* Both names are as written, with their prefixes. */
AttributeRole dtd_role(Dtd *dtd, Text element, Text attribute);

/* Fails if the start tag at hand uses an undefined entity, which expat would drop in silence. */
void dtd_check_tag(Dtd *dtd);

/* Fails if `markup` uses an undefined entity, naming it and the DTD to supply. */
void dtd_check_markup(Dtd *dtd, Text markup);

/* The name under which a collection keeps the DTD with that system identifier. */
Text dtd_file_name(const char *identifier);
