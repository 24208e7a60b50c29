/* Keeps D(k) right under writes. No data node changes its extent: where an edge that comes or goes
 * breaks an index node's promise, its local similarity is lowered, and that is passed on. */
#pragma once

#include "index/dk/dk.h"

void dk_update(void *state, const IndexEdit *edit, const GraphChange *change);
