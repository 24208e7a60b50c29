/* Reads a document as it comes: unpacks it, decodes it, tells its format and makes its blocks. */
#pragma once

#include "base/threads/pool.h"
#include "format/compression.h"
#include "format/xml/dtd.h"
#include "graph/projection.h"

/* The formats' names, in the order of DocumentFormat, then NULL. */
extern const char *const document_format_names[];

/* What an HTTP request says of its body; each may be NULL. */
typedef struct {
    const char *codings; /* its Content-Encoding */
    const char *charset; /* of its Content-Type */
} BodyEncoding;

/* What the user says of how to read a document. All zeros says nothing. */
typedef struct {
    const char *format;   /* NULL: told from the bytes and the name */
    const char *encoding; /* NULL: told from the bytes */
    bool lenient;
    bool concatenated;            /* JSON objects and arrays are lines even if they share a line */
    uint64_t first_line;          /* in the file that the document was cut from */
    const Projection *projection; /* what is outside it may be left out; NULL keeps all */
} ReadOptions;

typedef struct {
    Source source;
    Text name;
    ReadOptions options;
    BodyEncoding sent_as;
    size_t depth_limit;
    UnpackLimit unpack_limit;
    DtdFinder dtds;
    Pool *helpers; /* share the parsing of JSON Lines; may be NULL */
} DocumentInput;

/* The document's bytes, unpacked; and the same in UTF-8. */
Input *document_open_bytes(Task *task, const DocumentInput *document);
Input *document_open_text(Task *task, const DocumentInput *document);

/* The format, as far as the start of `text`, the document's, tells: what is given as JSON may
 * turn out to be JSON Lines. */
DocumentFormat document_tell_format(Task *task, const DocumentInput *document, Input *text);

/* The result has no serial. If this fails, the sink may have taken some parcels. */
DocumentInfo document_read(Task *task, const DocumentInput *document, ParcelSink sink,
                           TextList *warnings);

/* Asks the finder for each DTD that the document needs, and reads no further. */
void document_find_dtds(Task *task, const DocumentInput *document);

/* Whether a file found in a folder is named as a document is. */
bool document_has_known_ending(Text name);
