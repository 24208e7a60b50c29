/* Finds the classes of a forward-and-backward index. They depend on a node's own document only, so
 * a new document is refined by itself and falls into the classes of those before. */
#pragma once

#include "index/fb/fb.h"

void fb_update(void *state, IndexEdit *edit, const GraphChange *change);
void fb_verify(const void *state, Walk *walk);
