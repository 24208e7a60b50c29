/* What the engine can be told. All but `cache` can change while it runs. */
#pragma once

#include "base/clock.h"

#include <stddef.h>

typedef struct {
    size_t cache;
    double min_support;
    size_t window;
    Micros idle;
    size_t budget;
    size_t retain;
    Micros query_time;
    size_t query_memory;
    size_t query_length;
    size_t depth;
    size_t decompressed;
    size_t references_per_write; /* that one rule may make */
} EngineOptions;
