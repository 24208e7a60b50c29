/* A digest: one small DTD that has the same effect on a document as a large one in many modules.
 *
 * It has the general entities, and the attributes that have a default or a type. Comments, content
 * models and parameter entities, which are most of a real DTD, are gone. */
#pragma once

#include "base/buffer.h"

typedef struct {
    Buffer attributes;
    Buffer entities;
} DtdDigest;

DtdDigest dtd_digest_begin(Arena *arena);

/* Each adds a declaration as expat reported it, which must be the first of its name. */

void dtd_digest_entity(DtdDigest *digest, const char *name, Text replacement);

/* `notation` may be NULL. */
void dtd_digest_external_entity(DtdDigest *digest, const char *name, const char *identifier,
                                const char *notation);

/* `fallback` is the default value, or NULL. */
void dtd_digest_attribute(DtdDigest *digest, const char *element, const char *attribute,
                          const char *type, const char *fallback);

Text dtd_digest_finish(DtdDigest *digest);

/* The declarations that can bear on a document, given all of it that follows its DOCTYPE. A small
 * document, such as a record, uses few, and reading the others would cost more than it does. */
Text dtd_digest_for(Arena *arena, Text digest, Text document);
