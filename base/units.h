/* Sizes and durations as people write them. */
#pragma once

#include "base/clock.h"
#include "base/text.h"

/* Bytes, or with K, M, G or T (of 1024), or a percentage of `whole`. */
bool units_parse_size(Text text, size_t whole, size_t *size);

/* With us, ms, s, m, h or d; a bare number is seconds. */
bool units_parse_duration(Text text, Micros *duration);

Text units_size(Arena *arena, double bytes);
Text units_duration(Arena *arena, double micros);

/* With commas between thousands. */
Text units_count(Arena *arena, double count);
