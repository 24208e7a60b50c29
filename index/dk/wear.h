/* D(k) under writes.
 *
 * New nodes go into their classes at once. An older node never moves with a write. When a reference
 * to one comes or goes, the index nodes that may depend on it get a lower local similarity, as in
 * the paper, and the target is noted. The next tuning looks only at the nodes just past those
 * targets, moves the ones whose class has changed, and gives the similarities back. */
#pragma once

#include "index/dk/dk.h"

void dk_update(void *state, IndexEdit *edit, const GraphChange *change);
void dk_repair_wear(Dk *dk, IndexEdit *edit);
