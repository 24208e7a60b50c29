/* D(k) in pieces: one for the requirements, and one for the classes and extents of each split
 * label. */
#pragma once

#include "index/dk/dk.h"

PieceNames dk_list_pieces(const void *state, Arena *arena, const Graph *graph);
void dk_save_piece(const void *state, uint32_t handle, ImageWriter *writer);
bool dk_load_piece(void *state, PieceReader *reader);
/* Format 1 had one image, which begins with the requirements. The classes are worked out again. */
bool dk_load_format_1(void *state, ImageReader *reader);
