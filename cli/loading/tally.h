/* The account of a load: what became of each document, told to the user without repeats. */
#pragma once

#include "base/fields.h"
#include "base/json.h"
#include "base/map.h"
#include "cli/terminal.h"

/* Where a document came from. Its texts live as long as the tally. */
typedef struct {
    const char *file; /* a path, or ARCHIVE/PATH */
    size_t part;      /* from 1; 0 if it is the whole file */
    bool is_one_line;
} Provenance;

typedef struct {
    Arena *arena;
    Json *outcomes; /* an open array that gets each document's answer; may be NULL */
    Progress progress;

    size_t documents;
    size_t unchanged;
    size_t faults; /* each was reported */
    size_t skipped;
    const char *first_skipped;
    size_t left_out; /* by --records */
    double nodes;
    double bytes;

    VECTOR(struct Grouped) warnings;
    Map groups;   /* hash of a warning's subject -> its position in `warnings`, plus one */
    Map names;    /* hashes of the names that were stored */
    Map siblings; /* hash of a folder and an ending -> whether a file there is JSON Lines */
    VECTOR(const char *) single_lines; /* the files of one line that were read as JSON */
} Tally;

Tally tally_begin(Arena *arena, Json *outcomes);

void tally_fault(Tally *tally, Provenance origin, const char *problem);
void tally_skip(Tally *tally, const char *file);
void tally_warn(Tally *tally, const char *file, Text warning);

/* Takes the daemon's answer for one document. */
void tally_outcome(Tally *tally, Task *task, Provenance origin, const cJSON *outcome);

/* Prints the warnings. A count is added up over the parts of a file, and any other warning is told
 * once for all files. */
void tally_end(Tally *tally);

/* The totals, as a line on standard error. */
void tally_report(const Tally *tally, Micros took);
