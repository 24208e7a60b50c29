/* Signatures: which labels lie below a node, and which can be reached from it, hashed into a word.
 *
 * A traversal skips a node whose signature lacks a label that every way on to a match needs. Only
 * large subtrees and the targets of references have one. What is reachable is spread backwards to
 * a fixed point, so the nodes of a cycle end up alike; a bit is set at most once per node. A
 * deletion leaves bits behind, which is safe, until the index is next read from its image. */
#pragma once

#include "index/access_path.h"

extern const AccessPath signature_path;

typedef struct {
    unsigned bits; /* at most SIGNATURE_BITS */
} SignaturePlan;
