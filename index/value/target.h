/* Which nodes an index of values or of words covers: those at the end of a short label path, or all
 * elements, or all attributes; or the text children of those. */
#pragma once

#include "index/index_set.h"

enum { TARGET_LONGEST_PATH = 4 };

typedef enum { TARGET_PATH, TARGET_ELEMENTS, TARGET_ATTRIBUTES } TargetKind;

typedef struct {
    TargetKind kind;
    Label labels[TARGET_LONGEST_PATH]; /* last first, each the parent of the one before */
    uint32_t length;                   /* 0 unless it is a path */
    bool on_text;
} Target;

/* The target for a test of values, and its pattern. Returns NULL if there is none. */
const Pattern *target_for(Arena *arena, const Labels *labels, const ValueDemand *demand,
                          Target *target);

Text target_display(Arena *arena, const Labels *labels, const Target *target,
                    const Pattern *pattern);

/* Its live nodes in the range. */
NodeSet target_nodes(const Target *target, Walk *walk, NodeRange range);

/* Whether it has all the nodes that a question is about, and only nodes that pass its last test. */
bool target_serves(const Target *target, const Question *question);

/* The mean length of the values of some of the pattern's nodes, for a guess at an index's size. */
size_t target_mean_length(const TuningInput *input, const Target *target, const Pattern *pattern);

void target_save(const Target *target, ImageWriter *writer);

/* Returns false if its labels are gone. */
bool target_load(Target *target, ImageReader *reader);
