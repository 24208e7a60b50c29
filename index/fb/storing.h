/* A forward-and-backward index as an image: its scope, its classes and their extents. */
#pragma once

#include "index/fb/fb.h"

void fb_save(const void *state, ImageWriter *writer);
bool fb_load(void *state, ImageReader *reader);
